"""A stack on the emulator, as its operator sees it."""

import json
import os
from contextlib import contextmanager
from dataclasses import dataclass
from urllib.parse import quote, urlsplit

from emulator_gaps import RESTATED_POLICY, bridge, policy_document
from processes import FUNCTIONS, attempt, run
from waiting import wait_for

FANOUT_LANES = ["EventsQueueUrl", "BulkEventsQueueUrl", "RevocationsQueueUrl"]
DELIVERY_LANES = [f"{kind}DeliveriesQueueUrl" for kind in ("", "Bulk", "Revocation", "Slow")]
LANES = FANOUT_LANES + DELIVERY_LANES


@dataclass
class Answer:
    status: int
    headers: object
    body: bytes

    def json(self):
        return json.loads(self.body)


class Stack:
    def __init__(self, emulator, name, command=None):
        self.emulator = emulator
        self.name = name
        self.command = command or os.environ["TOOKEN_BIN"]
        self.outputs = {}
        self.deploy_output = ""

    def deploy(self, script, environment=None, **parameters):
        options = ["--stack", self.name, "--endpoint-url", self.emulator.url]
        overrides = [f"{name}={value}" for name, value in parameters.items()]
        self.deploy_output = run(script, *options, *overrides, env=environment or self.emulator.aws_cli_environment)
        (description,) = self.emulator.client("cloudformation").describe_stacks(StackName=self.name)["Stacks"]
        self.outputs = {output["OutputKey"]: output["OutputValue"] for output in description["Outputs"]}
        bridge(self)
        return self

    def delete(self):
        for function in FUNCTIONS:
            self.emulator.client("iam").delete_role_policy(RoleName=self.role(function), PolicyName=RESTATED_POLICY)
        cloudformation = self.emulator.client("cloudformation")
        cloudformation.delete_stack(StackName=self.name)
        cloudformation.get_waiter("stack_delete_complete").wait(StackName=self.name, WaiterConfig={"Delay": 1})

    def cli(self, *arguments):
        return run(self.command, *arguments, "--stack", self.name, env=self.emulator.environment)

    def try_cli(self, *arguments, **variables):
        return attempt(self.command, *arguments, "--stack", self.name, env=self.emulator.environment | variables)

    def admin_key(self):
        return json.loads(self.cli("keys", "create", "--admin"))["key"]

    def workspaces(self, admin_key, query=""):
        """Every page of the listing, by id."""
        found, cursor = {}, ""
        while cursor is not None:
            page = self.request("GET", f"/v1/workspaces?{query}{cursor}", admin_key).json()
            found |= {entry["id"]: entry for entry in page["data"]}
            cursor = page["meta"]["next_cursor"] and f"&cursor={quote(page['meta']['next_cursor'])}"
        return found

    def items(self):
        pages = self.emulator.client("dynamodb").get_paginator("scan").paginate(TableName=self.outputs["TableName"])
        return list(pages.search("Items[]"))

    def request(self, method, path, key=None, body=None):
        """Calls API Gateway, naming the API in the Host header as its URL would."""
        headers = {"Host": urlsplit(self.outputs["ApiUrl"]).netloc, "Content-Type": "application/json"}
        if key:
            headers["Authorization"] = f"Bearer {key}"
        connection = self.emulator.connect()
        connection.request(method, path, None if body is None else json.dumps(body), headers)
        response = connection.getresponse()
        answer = Answer(response.status, response.headers, response.read())
        connection.close()
        return answer

    def send(self, body, queue="EventsQueueUrl", **options):
        sqs = self.emulator.client("sqs")
        return sqs.send_message(QueueUrl=self.outputs[queue], MessageBody=body, **options)["MessageId"]

    def send_all(self, bodies, queue):
        for start in range(0, len(bodies), 10):
            entries = [{"Id": str(index), "MessageBody": body} for index, body in enumerate(bodies[start : start + 10])]
            sent = self.emulator.client("sqs").send_message_batch(QueueUrl=self.outputs[queue], Entries=entries)
            assert not sent.get("Failed")

    def count(self, *queues):
        """How many messages these queues hold, delayed and in flight too."""
        names = [f"ApproximateNumberOfMessages{state}" for state in ("", "NotVisible", "Delayed")]
        ask = self.emulator.client("sqs").get_queue_attributes
        answers = [ask(QueueUrl=self.outputs[queue], AttributeNames=names)["Attributes"] for queue in queues]
        return sum(int(count) for answer in answers for count in answer.values())

    def drain(self, *queues):
        wait_for(lambda: self.count(*queues) == 0, f"{', '.join(queues)} to be empty")

    def messages(self, queue):
        return self.emulator.peek(self.outputs[queue])

    def set_visibility(self, queue, seconds):
        attributes = {"VisibilityTimeout": str(seconds)}
        self.emulator.client("sqs").set_queue_attributes(QueueUrl=self.outputs[queue], Attributes=attributes)

    def dead_letters(self):
        return [json.loads(line) for line in self.cli("dlq", "list", "--json").splitlines()]

    def schedules(self, mentioning):
        """The names of the stack's schedules whose message holds this text."""
        scheduler = self.emulator.client("scheduler")
        names = []
        for summary in scheduler.list_schedules(GroupName=self.name)["Schedules"]:
            try:
                schedule = scheduler.get_schedule(GroupName=self.name, Name=summary["Name"])
            except scheduler.exceptions.ResourceNotFoundException:
                continue  # It fired since the listing.
            if mentioning in schedule["Target"]["Input"]:
                names.append(schedule["Name"])
        return names

    def function(self, name):
        return self.emulator.client("lambda").get_function_configuration(FunctionName=f"{self.name}-{name}")

    def triggers(self):
        """By the output that names their queue."""
        queues = {url.rsplit("/", 1)[-1]: output for output, url in self.outputs.items() if output in LANES}
        pages = self.emulator.client("lambda").get_paginator("list_event_source_mappings").paginate()
        found = {entry["EventSourceArn"].rsplit(":", 1)[-1]: entry for entry in pages.search("EventSourceMappings[]")}
        return {output: found[name] for name, output in queues.items()}

    def switch(self, *queues, on):
        """Starts or stops the triggers that read these queues."""
        triggers = self.triggers()
        for queue in queues:
            self.emulator.client("lambda").update_event_source_mapping(UUID=triggers[queue]["UUID"], Enabled=on)

    @contextmanager
    def paused(self, *queues):
        self.switch(*queues, on=False)
        try:
            yield
        finally:
            self.switch(*queues, on=True)

    def role(self, function):
        return self.function(function)["Role"].rsplit("/", 1)[-1]

    def logs(self, function):
        """What a function printed, less Lambda's own lines. Each line must be JSON."""
        pages = self.emulator.client("logs").get_paginator("filter_log_events")
        lines = pages.paginate(logGroupName=f"/aws/lambda/{self.name}-{function}").search("events[].message")
        return [json.loads(line) for line in lines if not line.startswith(("START ", "END ", "REPORT "))]

    def metric(self, function, name):
        return sum(line.get(name, 0) for line in self.logs(function) if "_aws" in line)

    @contextmanager
    def fault(self, function, action):
        """Makes AWS refuse one function an action."""
        iam = self.emulator.client("iam")
        policy = {"RoleName": self.role(function), "PolicyName": "fault"}
        refusal = {"Effect": "Deny", "Action": action, "Resource": "*"}
        iam.put_role_policy(**policy, PolicyDocument=policy_document([refusal]))
        try:
            yield
        finally:
            iam.delete_role_policy(**policy)
