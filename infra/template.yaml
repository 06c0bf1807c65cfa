AWSTemplateFormatVersion: "2010-09-09"
Transform: AWS::Serverless-2016-10-31
Description: tooken-webhooks sends signed webhooks for API token events.

Metadata:
  cfn-lint:
    config:
      # These hold the empty defaults against the formats of resources that an empty value switches off.
      ignore_checks: [W1030, W1033]

Parameters:
  # The service's settings. The patterns refuse at deployment what would stop a function at start-up.
  RetrySchedule:
    Description: Seconds to wait before each retry.
    Type: String
    Default: 1,5,30,120,600
    AllowedPattern: '^(\d{1,4}|[1-7]\d{4}|8[0-5]\d{3}|86[0-3]\d\d|86400)(,(\d{1,4}|[1-7]\d{4}|8[0-5]\d{3}|86[0-3]\d\d|86400)){0,19}$'
    ConstraintDescription: must be 1 to 20 whole numbers from 0 to 86400, separated by commas
  SchedulerFromSeconds:
    Description: Waits this long or longer use EventBridge Scheduler, shorter ones an SQS delay.
    Type: Number
    Default: 600
    MinValue: 1
    MaxValue: 901
  AllowedNetworks:
    Description: Private ranges that endpoints may be in, and reach by plain HTTP.
    Type: String
    Default: none
    AllowedPattern: '^(none|[0-9a-fA-F:.]+/\d{1,3}(,[0-9a-fA-F:.]+/\d{1,3})*)$'
    ConstraintDescription: must be none, or CIDR ranges separated by commas
  ExpiryEvents:
    Description: Whether the service derives token.expiring and token.expired.
    Type: String
    Default: "true"
    AllowedValues: ["true", "false"]
  ExpiryWarningDays:
    Description: The days before a token's date on which token.expiring is raised.
    Type: String
    Default: 7,1
    AllowedPattern: '^([1-9]\d?|[12]\d\d|3[0-5]\d|36[0-5])(,([1-9]\d?|[12]\d\d|3[0-5]\d|36[0-5])){0,9}$'
    ConstraintDescription: must be 1 to 10 whole numbers from 1 to 365, separated by commas
  TrackTokenUse:
    Description: Whether token.used is recorded as a token's last use.
    Type: String
    Default: "true"
    AllowedValues: ["true", "false"]
  ExtraEvents:
    Description: Further event types that webhooks may subscribe to by name.
    Type: String
    Default: ""
    AllowedPattern: '^([a-z0-9_]+(\.[a-z0-9_]+)+(,[a-z0-9_]+(\.[a-z0-9_]+)+)*)?$'
    ConstraintDescription: must be names such as project.created, separated by commas
  OperatorWorkspace:
    Description: A workspace of your own, in which every other workspace's webhook.* events are raised too.
    Type: String
    Default: ""
    AllowedPattern: '^[A-Za-z0-9_:.-]{0,128}$'
    ConstraintDescription: must be empty, or up to 128 letters, digits or any of _-:.
  RetentionDays:
    Description: Days that delivery logs and the event history are kept.
    Type: Number
    Default: 30
    MinValue: 1
    MaxValue: 3650
  ApiRateLimit:
    Description: Management calls a minute for each workspace, or 0 for no limit.
    Type: Number
    Default: 1000
    MinValue: 0
  PublicUrl:
    Description: The base of dashboard links, when the API is behind a domain of your own.
    Type: String
    Default: ""
    AllowedPattern: '^(https://\S+)?$'
    ConstraintDescription: must be empty or start with https://
  DashboardOrigins:
    Description: The origins, separated by commas, whose pages may frame the dashboard.
    Type: String
    Default: ""
    AllowedPattern: '^(https?://[A-Za-z0-9.-]+(:\d{1,5})?/?( *, *https?://[A-Za-z0-9.-]+(:\d{1,5})?/?)*)?$'
    ConstraintDescription: must be origins such as https://app.example.com, with no path and no *
  AwsDestinations:
    Description: Whether a webhook may be a customer's SQS queue or EventBridge bus. It lets two functions call sts:AssumeRole.
    Type: String
    Default: "false"
    AllowedValues: ["true", "false"]
  AwsDestinationsInOwnAccount:
    Description: Whether those, and their roles, may be in this account.
    Type: String
    Default: "false"
    AllowedValues: ["true", "false"]
  LogLevel:
    Description: The least severe level that the functions log.
    Type: String
    Default: info
    AllowedValues: [error, warn, info, debug]

  # Capacity
  Architecture:
    Description: The processor that the function zips were built for.
    Type: String
    Default: x86_64
    AllowedValues: [x86_64, arm64]
  MemorySize:
    Description: Megabytes of memory for each function. Lambda gives CPU in proportion.
    Type: Number
    Default: 128
    MinValue: 128
    MaxValue: 10240
  DeliveryConcurrency:
    Description: The most delivery functions at once for each of the four deliveries queues.
    Type: Number
    Default: 100
    MinValue: 2
    MaxValue: 1000
  FanoutConcurrency:
    Description: The most fanout functions at once for the events queue, and as many for the revocations queue.
    Type: Number
    Default: 50
    MinValue: 2
    MaxValue: 1000
  BulkFanoutConcurrency:
    Description: The most fanout functions at once for the bulk events queue.
    Type: Number
    Default: 50
    MinValue: 2
    MaxValue: 1000
  BulkBatchingWindowSeconds:
    Description: How long the two bulk queues' triggers may wait to fill a batch. It makes token.used cheaper and later.
    Type: Number
    Default: 0
    MinValue: 0
    # The wait and the function's 30 s must fit in the queue's 180 s of visibility.
    MaxValue: 120
  ApiThrottleRate:
    Description: Requests a second that API Gateway lets through, over all callers.
    Type: Number
    Default: 500
    MinValue: 1
  ApiThrottleBurst:
    Description: Requests that API Gateway lets through in a burst.
    Type: Number
    Default: 1000
    MinValue: 1

  # Producers
  EventsTopicArn:
    Description: A standard SNS topic in this region whose messages are events.
    Type: String
    Default: ""
    AllowedPattern: '^(arn:[a-z-]+:sns:[a-z0-9-]+:\d{12}:[\w-]+)?$'
    ConstraintDescription: must be empty or the ARN of a standard SNS topic
  BulkEventsTopicArn:
    Description: Another such topic, for token.used. It feeds the bulk events queue.
    Type: String
    Default: ""
    AllowedPattern: '^(arn:[a-z-]+:sns:[a-z0-9-]+:\d{12}:[\w-]+)?$'
    ConstraintDescription: must be empty or the ARN of a standard SNS topic
  RevocationsTopicArn:
    Description: Another such topic, for token.revoked. It feeds the revocations queue.
    Type: String
    Default: ""
    AllowedPattern: '^(arn:[a-z-]+:sns:[a-z0-9-]+:\d{12}:[\w-]+)?$'
    ConstraintDescription: must be empty or the ARN of a standard SNS topic
  EventBridgeSources:
    Description: The sources, separated by commas, of EventBridge events whose detail is an event.
    Type: String
    Default: ""
  EventBridgeBus:
    Description: The name of the bus that those sources publish to.
    Type: String
    Default: default

  # Data
  ExistingTableName:
    Description: A table to use instead of making one, left by an earlier stack or restored from a backup.
    Type: String
    Default: ""
    AllowedPattern: '^([\w.-]{3,255})?$'
    ConstraintDescription: must be empty or a table's name
  ExistingKeyArn:
    Description: The secret that holds that table's encryption key, to use instead of making one.
    Type: String
    Default: ""
    AllowedPattern: '^(arn:[a-z-]+:secretsmanager:[a-z0-9-]+:\d{12}:secret:[\w/+=.@-]+)?$'
    ConstraintDescription: must be empty or the whole ARN of a Secrets Manager secret
  EncryptionKeyVersion:
    Description: The secret's current version id, which infra/deploy fills in. A change restarts the functions.
    Type: String
    Default: ""

  # Network
  DeliverySubnetIds:
    Description: Private subnets, separated by commas, for the delivery function. They need a route through a NAT gateway.
    Type: String
    Default: ""
    AllowedPattern: '^(subnet-[0-9a-f]+(,subnet-[0-9a-f]+){0,15})?$'
    ConstraintDescription: must be empty, or subnet ids separated by commas
  DeliverySecurityGroupIds:
    Description: Its security groups in those subnets, separated by commas.
    Type: String
    Default: ""
    AllowedPattern: '^(sg-[0-9a-f]+(,sg-[0-9a-f]+){0,4})?$'
    ConstraintDescription: must be empty, or security group ids separated by commas
  DomainName:
    Description: A host name of your own for the API and the dashboard.
    Type: String
    Default: ""
    AllowedPattern: '^([a-z0-9-]+(\.[a-z0-9-]+)+)?$'
    ConstraintDescription: must be empty or a lower-case host name such as webhooks.example.com
  CertificateArn:
    Description: An ACM certificate in this region for that name.
    Type: String
    Default: ""
    AllowedPattern: '^(arn:[a-z-]+:acm:[a-z0-9-]+:\d{12}:certificate/[\w-]+)?$'
    ConstraintDescription: must be empty or the ARN of an ACM certificate

  # Monitoring
  AlarmEmail:
    Description: An address to subscribe to the alarm topic.
    Type: String
    Default: ""
  MetricsDashboardEnabled:
    Description: Whether to make a CloudWatch dashboard. infra/deploy leaves it out of a new stack unless told otherwise.
    Type: String
    Default: "true"
    AllowedValues: ["true", "false"]
  QueueAgeAlarmSeconds:
    Description: The age of a queue's oldest message that raises an alarm. Keep it above 900, the longest SQS delay.
    Type: Number
    Default: 1200
    MinValue: 60
  HandedBackAlarmCount:
    Description: The records handed back, in each of three four-minute periods in a row, that raise an alarm.
    Type: Number
    Default: 1
    MinValue: 1
  LogRetentionDays:
    Description: Days that CloudWatch keeps function and access logs.
    Type: Number
    Default: 30
    AllowedValues: [1, 3, 5, 7, 14, 30, 60, 90, 120, 150, 180, 365, 400, 545, 731, 1096, 1827, 2192, 2557, 2922, 3288, 3653]

Rules:
  SubnetsGoWithSecurityGroups:
    RuleCondition: !Or [!Not [!Equals [!Ref DeliverySubnetIds, ""]], !Not [!Equals [!Ref DeliverySecurityGroupIds, ""]]]
    Assertions:
      - Assert: !And [!Not [!Equals [!Ref DeliverySubnetIds, ""]], !Not [!Equals [!Ref DeliverySecurityGroupIds, ""]]]
        AssertDescription: Give both DeliverySubnetIds and DeliverySecurityGroupIds, or neither
  DomainGoesWithCertificate:
    RuleCondition: !Or [!Not [!Equals [!Ref DomainName, ""]], !Not [!Equals [!Ref CertificateArn, ""]]]
    Assertions:
      - Assert: !And [!Not [!Equals [!Ref DomainName, ""]], !Not [!Equals [!Ref CertificateArn, ""]]]
        AssertDescription: Give both DomainName and CertificateArn, or neither

Conditions:
  MakesTable: !Equals [!Ref ExistingTableName, ""]
  MakesKey: !Equals [!Ref ExistingKeyArn, ""]
  HasVpc: !Not [!Equals [!Ref DeliverySubnetIds, ""]]
  HasDomain: !Not [!Equals [!Ref DomainName, ""]]
  HasTopicFeed: !Not [!Equals [!Ref EventsTopicArn, ""]]
  HasBulkTopicFeed: !Not [!Equals [!Ref BulkEventsTopicArn, ""]]
  HasRevocationsTopicFeed: !Not [!Equals [!Ref RevocationsTopicArn, ""]]
  HasRuleFeed: !Not [!Equals [!Ref EventBridgeSources, ""]]
  HasAwsDestinations: !Equals [!Ref AwsDestinations, "true"]
  HasOwnDestinations: !Equals [!Ref AwsDestinationsInOwnAccount, "true"]
  HasDashboard: !Equals [!Ref MetricsDashboardEnabled, "true"]
  HasAlarmEmail: !Not [!Equals [!Ref AlarmEmail, ""]]

Globals:
  Function:
    Runtime: provided.al2023
    Handler: bootstrap
    Architectures: [!Ref Architecture]
    MemorySize: !Ref MemorySize
    # Lambda's three lines an invocation would outweigh ours, so it logs only failures. LogLevel filters ours.
    LoggingConfig: {LogFormat: JSON, SystemLogLevel: WARN, ApplicationLogLevel: TRACE}
    Environment:
      Variables:
        TOOKEN_STACK_NAME: !Ref AWS::StackName
        TOOKEN_TABLE: !If [MakesTable, !Ref Table, !Ref ExistingTableName]
        TOOKEN_SECRET_ID: !If [MakesKey, !GetAtt EncryptionKey.Id, !Ref ExistingKeyArn]
        TOOKEN_SECRET_VERSION: !Ref EncryptionKeyVersion
        TOOKEN_EVENTS_QUEUE_URL: !Ref EventsQueue
        TOOKEN_EVENTS_QUEUE_ARN: !GetAtt EventsQueue.Arn
        TOOKEN_BULK_EVENTS_QUEUE_URL: !Ref BulkEventsQueue
        TOOKEN_REVOCATIONS_QUEUE_URL: !Ref RevocationsQueue
        TOOKEN_EVENTS_DLQ_URL: !Ref EventsDeadLetterQueue
        TOOKEN_DELIVERIES_QUEUE_URL: !Ref DeliveriesQueue
        TOOKEN_DELIVERIES_QUEUE_ARN: !GetAtt DeliveriesQueue.Arn
        TOOKEN_BULK_DELIVERIES_QUEUE_URL: !Ref BulkDeliveriesQueue
        TOOKEN_BULK_DELIVERIES_QUEUE_ARN: !GetAtt BulkDeliveriesQueue.Arn
        TOOKEN_REVOCATION_DELIVERIES_QUEUE_URL: !Ref RevocationDeliveriesQueue
        TOOKEN_REVOCATION_DELIVERIES_QUEUE_ARN: !GetAtt RevocationDeliveriesQueue.Arn
        TOOKEN_SLOW_DELIVERIES_QUEUE_URL: !Ref SlowDeliveriesQueue
        TOOKEN_DELIVERIES_DLQ_URL: !Ref DeliveriesDeadLetterQueue
        TOOKEN_SCHEDULE_GROUP: !Ref ScheduleGroup
        TOOKEN_SCHEDULER_ROLE_ARN: !GetAtt SchedulerRole.Arn
        TOOKEN_SCHEDULER_DLQ_ARN: !GetAtt SchedulerDeadLetterQueue.Arn
        TOOKEN_RETRY_SCHEDULE: !Ref RetrySchedule
        TOOKEN_SCHEDULER_FROM_SECONDS: !Ref SchedulerFromSeconds
        TOOKEN_ALLOWED_NETWORKS: !Ref AllowedNetworks
        TOOKEN_EXPIRY_EVENTS: !Ref ExpiryEvents
        TOOKEN_EXPIRY_WARNING_DAYS: !Ref ExpiryWarningDays
        TOOKEN_TRACK_TOKEN_USE: !Ref TrackTokenUse
        TOOKEN_EXTRA_EVENTS: !Ref ExtraEvents
        TOOKEN_OPERATOR_WORKSPACE: !Ref OperatorWorkspace
        TOOKEN_RETENTION_DAYS: !Ref RetentionDays
        TOOKEN_API_RATE_LIMIT: !Ref ApiRateLimit
        TOOKEN_AWS_DESTINATIONS: !Ref AwsDestinations
        TOOKEN_AWS_DESTINATIONS_IN_OWN_ACCOUNT: !Ref AwsDestinationsInOwnAccount
        TOOKEN_LOG: !Ref LogLevel

Resources:
  # Data. Both outlive the stack, so their names are generated: a new stack of the same name must not collide.

  Table:
    Type: AWS::DynamoDB::Table
    Condition: MakesTable
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      BillingMode: PAY_PER_REQUEST
      AttributeDefinitions:
        - {AttributeName: pk, AttributeType: S}
        - {AttributeName: sk, AttributeType: S}
        - {AttributeName: log_pk, AttributeType: S}
        - {AttributeName: log_sk, AttributeType: S}
        - {AttributeName: undelivered_pk, AttributeType: S}
      KeySchema:
        - {AttributeName: pk, KeyType: HASH}
        - {AttributeName: sk, KeyType: RANGE}
      GlobalSecondaryIndexes:
        - IndexName: log
          KeySchema:
            - {AttributeName: log_pk, KeyType: HASH}
            - {AttributeName: log_sk, KeyType: RANGE}
          Projection: {ProjectionType: INCLUDE, NonKeyAttributes: [event, event_id]}
        - IndexName: undelivered
          KeySchema:
            - {AttributeName: undelivered_pk, KeyType: HASH}
            - {AttributeName: log_sk, KeyType: RANGE}
          Projection: {ProjectionType: INCLUDE, NonKeyAttributes: [event, event_id]}
      TimeToLiveSpecification: {AttributeName: ttl, Enabled: true}
      PointInTimeRecoverySpecification: {PointInTimeRecoveryEnabled: true}

  # Changing GenerateSecretString makes CloudFormation generate a new key, which strands every stored secret.
  EncryptionKey:
    Type: AWS::SecretsManager::Secret
    Condition: MakesKey
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      Description: !Sub Encrypts the webhook secrets in the table of ${AWS::StackName}.
      GenerateSecretString: {PasswordLength: 64, ExcludePunctuation: true}

  # Queues. Visibility is six function timeouts, and ten receives outlast half an hour of AWS faults.
  # A dead letter keeps its first timestamp, so its queue must keep messages longer than the source does.

  EventsQueue:
    Type: AWS::SQS::Queue
    Properties:
      QueueName: !Sub ${AWS::StackName}-events
      SqsManagedSseEnabled: true
      MaximumMessageSize: 1048576
      MessageRetentionPeriod: 345600
      VisibilityTimeout: 180
      RedrivePolicy: {deadLetterTargetArn: !GetAtt EventsDeadLetterQueue.Arn, maxReceiveCount: 10}

  DeliveriesQueue:
    Type: AWS::SQS::Queue
    Properties:
      QueueName: !Sub ${AWS::StackName}-deliveries
      SqsManagedSseEnabled: true
      MaximumMessageSize: 1048576
      MessageRetentionPeriod: 345600
      VisibilityTimeout: 180
      RedrivePolicy: {deadLetterTargetArn: !GetAtt DeliveriesDeadLetterQueue.Arn, maxReceiveCount: 10}

  # The bulk queues carry what may wait, so that it is never in front of a lifecycle event.
  BulkEventsQueue:
    Type: AWS::SQS::Queue
    Properties:
      QueueName: !Sub ${AWS::StackName}-bulk-events
      SqsManagedSseEnabled: true
      MaximumMessageSize: 1048576
      MessageRetentionPeriod: 345600
      VisibilityTimeout: 180
      RedrivePolicy: {deadLetterTargetArn: !GetAtt EventsDeadLetterQueue.Arn, maxReceiveCount: 10}

  BulkDeliveriesQueue:
    Type: AWS::SQS::Queue
    Properties:
      QueueName: !Sub ${AWS::StackName}-bulk-deliveries
      SqsManagedSseEnabled: true
      MaximumMessageSize: 1048576
      MessageRetentionPeriod: 345600
      VisibilityTimeout: 180
      RedrivePolicy: {deadLetterTargetArn: !GetAtt DeliveriesDeadLetterQueue.Arn, maxReceiveCount: 10}

  # Nothing but revocations is sent to these two.
  RevocationsQueue:
    Type: AWS::SQS::Queue
    Properties:
      QueueName: !Sub ${AWS::StackName}-revocations
      SqsManagedSseEnabled: true
      MaximumMessageSize: 1048576
      MessageRetentionPeriod: 345600
      VisibilityTimeout: 180
      RedrivePolicy: {deadLetterTargetArn: !GetAtt EventsDeadLetterQueue.Arn, maxReceiveCount: 10}

  RevocationDeliveriesQueue:
    Type: AWS::SQS::Queue
    Properties:
      QueueName: !Sub ${AWS::StackName}-revocation-deliveries
      SqsManagedSseEnabled: true
      MaximumMessageSize: 1048576
      MessageRetentionPeriod: 345600
      VisibilityTimeout: 180
      RedrivePolicy: {deadLetterTargetArn: !GetAtt DeliveriesDeadLetterQueue.Arn, maxReceiveCount: 10}

  # Its functions do the waiting for slow endpoints.
  SlowDeliveriesQueue:
    Type: AWS::SQS::Queue
    Properties:
      QueueName: !Sub ${AWS::StackName}-slow-deliveries
      SqsManagedSseEnabled: true
      MaximumMessageSize: 1048576
      MessageRetentionPeriod: 345600
      VisibilityTimeout: 180
      RedrivePolicy: {deadLetterTargetArn: !GetAtt DeliveriesDeadLetterQueue.Arn, maxReceiveCount: 10}

  EventsDeadLetterQueue:
    Type: AWS::SQS::Queue
    Properties:
      QueueName: !Sub ${AWS::StackName}-events-dlq
      SqsManagedSseEnabled: true
      MaximumMessageSize: 1048576
      MessageRetentionPeriod: 1209600

  DeliveriesDeadLetterQueue:
    Type: AWS::SQS::Queue
    Properties:
      QueueName: !Sub ${AWS::StackName}-deliveries-dlq
      SqsManagedSseEnabled: true
      MaximumMessageSize: 1048576
      MessageRetentionPeriod: 1209600

  SchedulerDeadLetterQueue:
    Type: AWS::SQS::Queue
    Properties:
      QueueName: !Sub ${AWS::StackName}-scheduler-dlq
      SqsManagedSseEnabled: true
      MaximumMessageSize: 1048576
      MessageRetentionPeriod: 1209600

  # In a queue policy, Resource "*" is the queue that the policy is attached to.
  InternalQueuesPolicy:
    Type: AWS::SQS::QueuePolicy
    Properties:
      Queues:
        - !Ref DeliveriesQueue
        - !Ref BulkDeliveriesQueue
        - !Ref RevocationDeliveriesQueue
        - !Ref SlowDeliveriesQueue
        - !Ref DeliveriesDeadLetterQueue
        - !Ref SchedulerDeadLetterQueue
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Sid: TlsOnly
            Effect: Deny
            Principal: "*"
            Action: sqs:*
            Resource: "*"
            Condition: {Bool: {aws:SecureTransport: "false"}}

  EventsQueuesPolicy:
    Type: AWS::SQS::QueuePolicy
    Properties:
      Queues: [!Ref EventsQueue, !Ref EventsDeadLetterQueue]
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Sid: TlsOnly
            Effect: Deny
            Principal: "*"
            Action: sqs:*
            Resource: "*"
            Condition: {Bool: {aws:SecureTransport: "false"}}
          - !If
            - HasTopicFeed
            - Sid: TopicFeed
              Effect: Allow
              Principal: {Service: sns.amazonaws.com}
              Action: sqs:SendMessage
              Resource: "*"
              Condition: {ArnEquals: {aws:SourceArn: !Ref EventsTopicArn}}
            - !Ref AWS::NoValue
          - !If
            - HasBulkTopicFeed
            - Sid: BulkTopicFeed
              Effect: Allow
              Principal: {Service: sns.amazonaws.com}
              Action: sqs:SendMessage
              Resource: "*"
              Condition: {ArnEquals: {aws:SourceArn: !Ref BulkEventsTopicArn}}
            - !Ref AWS::NoValue
          - !If
            - HasRevocationsTopicFeed
            - Sid: RevocationsTopicFeed
              Effect: Allow
              Principal: {Service: sns.amazonaws.com}
              Action: sqs:SendMessage
              Resource: "*"
              Condition: {ArnEquals: {aws:SourceArn: !Ref RevocationsTopicArn}}
            - !Ref AWS::NoValue
          - !If
            - HasRuleFeed
            - Sid: RuleFeed
              Effect: Allow
              Principal: {Service: events.amazonaws.com}
              Action: sqs:SendMessage
              Resource: "*"
              Condition: {ArnEquals: {aws:SourceArn: [!GetAtt RuleFeed.Arn, !GetAtt BulkRuleFeed.Arn, !GetAtt RevocationsRuleFeed.Arn]}}
            - !Ref AWS::NoValue

  BulkEventsQueuePolicy:
    Type: AWS::SQS::QueuePolicy
    Properties:
      Queues: [!Ref BulkEventsQueue]
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Sid: TlsOnly
            Effect: Deny
            Principal: "*"
            Action: sqs:*
            Resource: "*"
            Condition: {Bool: {aws:SecureTransport: "false"}}
          - !If
            - HasBulkTopicFeed
            - Sid: BulkTopicFeed
              Effect: Allow
              Principal: {Service: sns.amazonaws.com}
              Action: sqs:SendMessage
              Resource: "*"
              Condition: {ArnEquals: {aws:SourceArn: !Ref BulkEventsTopicArn}}
            - !Ref AWS::NoValue
          - !If
            - HasRuleFeed
            - Sid: BulkRuleFeed
              Effect: Allow
              Principal: {Service: events.amazonaws.com}
              Action: sqs:SendMessage
              Resource: "*"
              Condition: {ArnEquals: {aws:SourceArn: !GetAtt BulkRuleFeed.Arn}}
            - !Ref AWS::NoValue

  RevocationsQueuePolicy:
    Type: AWS::SQS::QueuePolicy
    Properties:
      Queues: [!Ref RevocationsQueue]
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Sid: TlsOnly
            Effect: Deny
            Principal: "*"
            Action: sqs:*
            Resource: "*"
            Condition: {Bool: {aws:SecureTransport: "false"}}
          - !If
            - HasRevocationsTopicFeed
            - Sid: RevocationsTopicFeed
              Effect: Allow
              Principal: {Service: sns.amazonaws.com}
              Action: sqs:SendMessage
              Resource: "*"
              Condition: {ArnEquals: {aws:SourceArn: !Ref RevocationsTopicArn}}
            - !Ref AWS::NoValue
          - !If
            - HasRuleFeed
            - Sid: RevocationsRuleFeed
              Effect: Allow
              Principal: {Service: events.amazonaws.com}
              Action: sqs:SendMessage
              Resource: "*"
              Condition: {ArnEquals: {aws:SourceArn: !GetAtt RevocationsRuleFeed.Arn}}
            - !Ref AWS::NoValue

  # Producers

  ProducerPolicy:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      Description: !Sub Send events to ${AWS::StackName}.
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: sqs:SendMessage
            Resource: [!GetAtt EventsQueue.Arn, !GetAtt BulkEventsQueue.Arn, !GetAtt RevocationsQueue.Arn]

  TopicFeed:
    Type: AWS::SNS::Subscription
    Condition: HasTopicFeed
    DependsOn: EventsQueuesPolicy
    Properties:
      TopicArn: !Ref EventsTopicArn
      Protocol: sqs
      Endpoint: !GetAtt EventsQueue.Arn
      RedrivePolicy: {deadLetterTargetArn: !GetAtt EventsDeadLetterQueue.Arn}

  # A topic of its own, because a filter policy on the body drops a message that is not JSON without a trace.
  BulkTopicFeed:
    Type: AWS::SNS::Subscription
    Condition: HasBulkTopicFeed
    DependsOn: [EventsQueuesPolicy, BulkEventsQueuePolicy]
    Properties:
      TopicArn: !Ref BulkEventsTopicArn
      Protocol: sqs
      Endpoint: !GetAtt BulkEventsQueue.Arn
      RedrivePolicy: {deadLetterTargetArn: !GetAtt EventsDeadLetterQueue.Arn}

  RevocationsTopicFeed:
    Type: AWS::SNS::Subscription
    Condition: HasRevocationsTopicFeed
    DependsOn: [EventsQueuesPolicy, RevocationsQueuePolicy]
    Properties:
      TopicArn: !Ref RevocationsTopicArn
      Protocol: sqs
      Endpoint: !GetAtt RevocationsQueue.Arn
      RedrivePolicy: {deadLetterTargetArn: !GetAtt EventsDeadLetterQueue.Arn}

  # Between them the three rules match every event from the sources, by its event or, as a CloudEvent, its type.
  # In an upgrade, this one lets go of a type only once another can deliver it.
  RuleFeed:
    Type: AWS::Events::Rule
    Condition: HasRuleFeed
    DependsOn: [BulkEventsQueuePolicy, RevocationsQueuePolicy]
    Properties:
      Description: !Sub Feeds events to ${AWS::StackName}.
      EventBusName: !Ref EventBridgeBus
      EventPattern:
        source: !Split [",", !Ref EventBridgeSources]
        detail:
          $or:
            - event: [{anything-but: [token.used, token.revoked]}]
            - {event: [{exists: false}], type: [{anything-but: [token.used, token.revoked]}]}
            - {event: [{exists: false}], type: [{exists: false}], events: {event: [{exists: false}], type: [{exists: false}]}}
            # A packed message goes to the queue of each kind of event in it. The copies are repeats.
            - {event: [{exists: false}], type: [{exists: false}], events: {event: [{anything-but: [token.used, token.revoked]}]}}
            - {event: [{exists: false}], type: [{exists: false}], events: {type: [{anything-but: [token.used, token.revoked]}]}}
      Targets:
        - Id: events-queue
          Arn: !GetAtt EventsQueue.Arn
          DeadLetterConfig: {Arn: !GetAtt EventsDeadLetterQueue.Arn}

  BulkRuleFeed:
    Type: AWS::Events::Rule
    Condition: HasRuleFeed
    Properties:
      Description: !Sub Feeds token.used events to ${AWS::StackName}.
      EventBusName: !Ref EventBridgeBus
      EventPattern:
        source: !Split [",", !Ref EventBridgeSources]
        detail:
          $or:
            - event: [token.used]
            - {event: [{exists: false}], type: [token.used]}
            - {event: [{exists: false}], type: [{exists: false}], events: {event: [token.used]}}
            - {event: [{exists: false}], type: [{exists: false}], events: {type: [token.used]}}
      Targets:
        - Id: bulk-events-queue
          Arn: !GetAtt BulkEventsQueue.Arn
          DeadLetterConfig: {Arn: !GetAtt EventsDeadLetterQueue.Arn}

  RevocationsRuleFeed:
    Type: AWS::Events::Rule
    Condition: HasRuleFeed
    Properties:
      Description: !Sub Feeds token.revoked events to ${AWS::StackName}.
      EventBusName: !Ref EventBridgeBus
      EventPattern:
        source: !Split [",", !Ref EventBridgeSources]
        detail:
          $or:
            - event: [token.revoked]
            - {event: [{exists: false}], type: [token.revoked]}
            - {event: [{exists: false}], type: [{exists: false}], events: {event: [token.revoked]}}
            - {event: [{exists: false}], type: [{exists: false}], events: {type: [token.revoked]}}
      Targets:
        - Id: revocations-queue
          Arn: !GetAtt RevocationsQueue.Arn
          DeadLetterConfig: {Arn: !GetAtt EventsDeadLetterQueue.Arn}

  # Timers: long retry waits and token expiry

  ScheduleGroup:
    Type: AWS::Scheduler::ScheduleGroup
    Properties:
      Name: !Ref AWS::StackName

  SchedulerRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Principal: {Service: scheduler.amazonaws.com}
            Action: sts:AssumeRole
            Condition:
              StringEquals:
                aws:SourceAccount: !Ref AWS::AccountId
                aws:SourceArn: !GetAtt ScheduleGroup.Arn
      Policies:
        - PolicyName: scheduler
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: sqs:SendMessage
                Resource:
                  - !GetAtt EventsQueue.Arn
                  - !GetAtt BulkEventsQueue.Arn
                  - !GetAtt DeliveriesQueue.Arn
                  - !GetAtt BulkDeliveriesQueue.Arn
                  - !GetAtt RevocationDeliveriesQueue.Arn
                  - !GetAtt SchedulerDeadLetterQueue.Arn

  # The api function. The roles are written out because those SAM generates reach every queue and log group.
  # An upgrade reaches a function after its role and queues, and after the functions that read its messages.

  ApiFunction:
    Type: AWS::Serverless::Function
    DependsOn: FanoutFunction
    Properties:
      FunctionName: !Sub ${AWS::StackName}-api
      Description: Serves the management API and the dashboard.
      CodeUri: lambda/api/bootstrap.zip
      Role: !GetAtt ApiRole.Arn
      Timeout: 29
      LoggingConfig: {LogGroup: !Ref ApiLogs}
      Environment:
        Variables:
          TOOKEN_PUBLIC_URL: !Ref PublicUrl
          TOOKEN_DASHBOARD_ORIGINS: !Ref DashboardOrigins

  ApiLogs:
    Type: AWS::Logs::LogGroup
    Properties:
      LogGroupName: !Sub /aws/lambda/${AWS::StackName}-api
      RetentionInDays: !Ref LogRetentionDays

  ApiRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement:
          - {Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}
      Policies:
        - PolicyName: api
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [logs:CreateLogStream, logs:PutLogEvents]
                Resource: !GetAtt ApiLogs.Arn
              - Effect: Allow
                Action: [dynamodb:GetItem, dynamodb:BatchGetItem, dynamodb:PutItem, dynamodb:UpdateItem, dynamodb:DeleteItem]
                Resource:
                  - !If [MakesTable, !GetAtt Table.Arn, !Sub "arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${ExistingTableName}"]
              - Effect: Allow
                Action: dynamodb:Query
                Resource:
                  - !If [MakesTable, !GetAtt Table.Arn, !Sub "arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${ExistingTableName}"]
                  - !If [MakesTable, !Sub "${Table.Arn}/index/log", !Sub "arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${ExistingTableName}/index/log"]
                  - !If [MakesTable, !Sub "${Table.Arn}/index/undelivered", !Sub "arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${ExistingTableName}/index/undelivered"]
              - Effect: Allow
                Action: sqs:SendMessage
                Resource:
                  - !GetAtt EventsQueue.Arn
                  - !GetAtt BulkEventsQueue.Arn
                  - !GetAtt DeliveriesQueue.Arn
                  - !GetAtt BulkDeliveriesQueue.Arn
                  - !GetAtt RevocationsQueue.Arn
                  - !GetAtt RevocationDeliveriesQueue.Arn
              - Effect: Allow
                Action: secretsmanager:GetSecretValue
                Resource: !If [MakesKey, !GetAtt EncryptionKey.Id, !Ref ExistingKeyArn]

  HttpApi:
    Type: AWS::ApiGatewayV2::Api
    Properties:
      Name: !Ref AWS::StackName
      ProtocolType: HTTP

  HttpApiIntegration:
    Type: AWS::ApiGatewayV2::Integration
    Properties:
      ApiId: !Ref HttpApi
      IntegrationType: AWS_PROXY
      IntegrationUri: !GetAtt ApiFunction.Arn
      PayloadFormatVersion: "2.0"

  HttpApiRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties:
      ApiId: !Ref HttpApi
      RouteKey: $default
      Target: !Sub integrations/${HttpApiIntegration}

  HttpApiStage:
    Type: AWS::ApiGatewayV2::Stage
    Properties:
      ApiId: !Ref HttpApi
      StageName: $default
      AutoDeploy: true
      DefaultRouteSettings:
        ThrottlingRateLimit: !Ref ApiThrottleRate
        ThrottlingBurstLimit: !Ref ApiThrottleBurst
      AccessLogSettings:
        DestinationArn: !GetAtt AccessLogs.Arn
        # Without the path, into which a caller may have pasted a key.
        Format: >-
          {"time":"$context.requestTime","gateway_request_id":"$context.requestId",
          "request_id":"$context.integration.requestId","ip":"$context.identity.sourceIp",
          "method":"$context.httpMethod","status":"$context.status",
          "latency_ms":"$context.responseLatency","error":"$context.integrationErrorMessage"}

  HttpApiPermission:
    Type: AWS::Lambda::Permission
    Properties:
      FunctionName: !Ref ApiFunction
      Action: lambda:InvokeFunction
      Principal: apigateway.amazonaws.com
      SourceArn: !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${HttpApi}/*

  Domain:
    Type: AWS::ApiGatewayV2::DomainName
    Condition: HasDomain
    Properties:
      DomainName: !Ref DomainName
      DomainNameConfigurations:
        - {CertificateArn: !Ref CertificateArn, EndpointType: REGIONAL, SecurityPolicy: TLS_1_2}

  DomainMapping:
    Type: AWS::ApiGatewayV2::ApiMapping
    Condition: HasDomain
    DependsOn: HttpApiStage
    Properties:
      ApiId: !Ref HttpApi
      DomainName: !Ref Domain
      Stage: $default

  AccessLogs:
    Type: AWS::Logs::LogGroup
    Properties:
      LogGroupName: !Sub /aws/vendedlogs/${AWS::StackName}-access
      RetentionInDays: !Ref LogRetentionDays

  # The fanout function. It and delivery feed their own queues, and bound those loops themselves.

  FanoutFunction:
    Type: AWS::Serverless::Function
    DependsOn: DeliveryFunction
    Properties:
      FunctionName: !Sub ${AWS::StackName}-fanout
      Description: Queues a delivery for each webhook that an event matches.
      CodeUri: lambda/fanout/bootstrap.zip
      Role: !GetAtt FanoutRole.Arn
      Timeout: 30
      RecursiveLoop: Allow
      LoggingConfig: {LogGroup: !Ref FanoutLogs}
      Events:
        Queue:
          Type: SQS
          Properties:
            Queue: !GetAtt EventsQueue.Arn
            BatchSize: 10
            MaximumBatchingWindowInSeconds: 0
            FunctionResponseTypes: [ReportBatchItemFailures]
            ScalingConfig: {MaximumConcurrency: !Ref FanoutConcurrency}
        BulkQueue:
          Type: SQS
          Properties:
            Queue: !GetAtt BulkEventsQueue.Arn
            BatchSize: 10
            MaximumBatchingWindowInSeconds: !Ref BulkBatchingWindowSeconds
            FunctionResponseTypes: [ReportBatchItemFailures]
            ScalingConfig: {MaximumConcurrency: !Ref BulkFanoutConcurrency}
        RevocationsQueue:
          Type: SQS
          Properties:
            Queue: !GetAtt RevocationsQueue.Arn
            BatchSize: 10
            MaximumBatchingWindowInSeconds: 0
            FunctionResponseTypes: [ReportBatchItemFailures]
            ScalingConfig: {MaximumConcurrency: !Ref FanoutConcurrency}

  FanoutLogs:
    Type: AWS::Logs::LogGroup
    Properties:
      LogGroupName: !Sub /aws/lambda/${AWS::StackName}-fanout
      RetentionInDays: !Ref LogRetentionDays

  FanoutRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement:
          - {Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}
      Policies:
        - PolicyName: fanout
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [logs:CreateLogStream, logs:PutLogEvents]
                Resource: !GetAtt FanoutLogs.Arn
              - Effect: Allow
                Action: [sqs:ReceiveMessage, sqs:DeleteMessage, sqs:GetQueueAttributes]
                Resource: [!GetAtt EventsQueue.Arn, !GetAtt BulkEventsQueue.Arn, !GetAtt RevocationsQueue.Arn]
              # PartiQLInsert makes a batch's reservations and token records. Scan and DeleteItem are for erasing a workspace.
              - Effect: Allow
                Action: [dynamodb:GetItem, dynamodb:BatchGetItem, dynamodb:PutItem, dynamodb:UpdateItem, dynamodb:BatchWriteItem, dynamodb:PartiQLInsert, dynamodb:Scan, dynamodb:DeleteItem]
                Resource:
                  - !If [MakesTable, !GetAtt Table.Arn, !Sub "arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${ExistingTableName}"]
              - Effect: Allow
                Action: dynamodb:Query
                Resource:
                  - !If [MakesTable, !GetAtt Table.Arn, !Sub "arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${ExistingTableName}"]
                  - !If [MakesTable, !Sub "${Table.Arn}/index/log", !Sub "arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${ExistingTableName}/index/log"]
              - Effect: Allow
                Action: sqs:SendMessage
                Resource:
                  - !GetAtt EventsQueue.Arn
                  - !GetAtt BulkEventsQueue.Arn
                  - !GetAtt RevocationsQueue.Arn
                  - !GetAtt DeliveriesQueue.Arn
                  - !GetAtt BulkDeliveriesQueue.Arn
                  - !GetAtt RevocationDeliveriesQueue.Arn
                  - !GetAtt SlowDeliveriesQueue.Arn
                  - !GetAtt EventsDeadLetterQueue.Arn
              - Effect: Allow
                Action: [scheduler:CreateSchedule, scheduler:DeleteSchedule]
                Resource: !Sub arn:${AWS::Partition}:scheduler:${AWS::Region}:${AWS::AccountId}:schedule/${ScheduleGroup}/*
              - Effect: Allow
                Action: iam:PassRole
                Resource: !GetAtt SchedulerRole.Arn
                Condition: {StringEquals: {iam:PassedToService: scheduler.amazonaws.com}}

  # The delivery function

  DeliveryFunction:
    Type: AWS::Serverless::Function
    Properties:
      FunctionName: !Sub ${AWS::StackName}-delivery
      Description: Signs and sends each delivery, records the attempt, and queues its retry.
      CodeUri: lambda/delivery/bootstrap.zip
      Role: !GetAtt DeliveryRole.Arn
      Timeout: 30
      RecursiveLoop: Allow
      LoggingConfig: {LogGroup: !Ref DeliveryLogs}
      VpcConfig: !If
        - HasVpc
        - SubnetIds: !Split [",", !Ref DeliverySubnetIds]
          SecurityGroupIds: !Split [",", !Ref DeliverySecurityGroupIds]
        - !Ref AWS::NoValue
      Events:
        Queue:
          Type: SQS
          Properties:
            Queue: !GetAtt DeliveriesQueue.Arn
            BatchSize: 10
            MaximumBatchingWindowInSeconds: 0
            FunctionResponseTypes: [ReportBatchItemFailures]
            ScalingConfig: {MaximumConcurrency: !Ref DeliveryConcurrency}
        BulkQueue:
          Type: SQS
          Properties:
            Queue: !GetAtt BulkDeliveriesQueue.Arn
            BatchSize: 10
            MaximumBatchingWindowInSeconds: !Ref BulkBatchingWindowSeconds
            FunctionResponseTypes: [ReportBatchItemFailures]
            ScalingConfig: {MaximumConcurrency: !Ref DeliveryConcurrency}
        RevocationsQueue:
          Type: SQS
          Properties:
            Queue: !GetAtt RevocationDeliveriesQueue.Arn
            BatchSize: 10
            MaximumBatchingWindowInSeconds: 0
            FunctionResponseTypes: [ReportBatchItemFailures]
            ScalingConfig: {MaximumConcurrency: !Ref DeliveryConcurrency}
        SlowQueue:
          Type: SQS
          Properties:
            Queue: !GetAtt SlowDeliveriesQueue.Arn
            BatchSize: 10
            MaximumBatchingWindowInSeconds: 0
            FunctionResponseTypes: [ReportBatchItemFailures]
            ScalingConfig: {MaximumConcurrency: !Ref DeliveryConcurrency}

  # The API tries a role when a webhook is saved, and delivery writes under it.
  DestinationsPolicy:
    Type: AWS::IAM::ManagedPolicy
    Condition: HasAwsDestinations
    Properties:
      Roles: [!Ref ApiRole, !Ref DeliveryRole]
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - {Effect: Allow, Action: sts:AssumeRole, Resource: !Sub "arn:${AWS::Partition}:iam::*:role/*"}
          - !If
            - HasOwnDestinations
            - !Ref AWS::NoValue
            - {Effect: Deny, Action: sts:AssumeRole, Resource: !Sub "arn:${AWS::Partition}:iam::${AWS::AccountId}:role/*"}

  DeliveryLogs:
    Type: AWS::Logs::LogGroup
    Properties:
      LogGroupName: !Sub /aws/lambda/${AWS::StackName}-delivery
      RetentionInDays: !Ref LogRetentionDays

  DeliveryRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement:
          - {Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}
      Policies:
        - PolicyName: delivery
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [logs:CreateLogStream, logs:PutLogEvents]
                Resource: !GetAtt DeliveryLogs.Arn
              - Effect: Allow
                Action: [sqs:ReceiveMessage, sqs:DeleteMessage, sqs:GetQueueAttributes]
                Resource:
                  - !GetAtt DeliveriesQueue.Arn
                  - !GetAtt BulkDeliveriesQueue.Arn
                  - !GetAtt RevocationDeliveriesQueue.Arn
                  - !GetAtt SlowDeliveriesQueue.Arn
              # PartiQLInsert claims a whole batch in one call.
              - Effect: Allow
                Action: [dynamodb:GetItem, dynamodb:BatchGetItem, dynamodb:PutItem, dynamodb:UpdateItem, dynamodb:BatchWriteItem, dynamodb:PartiQLInsert]
                Resource:
                  - !If [MakesTable, !GetAtt Table.Arn, !Sub "arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${ExistingTableName}"]
              - Effect: Allow
                Action: dynamodb:Query
                Resource:
                  - !If [MakesTable, !GetAtt Table.Arn, !Sub "arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${ExistingTableName}"]
                  - !If [MakesTable, !Sub "${Table.Arn}/index/log", !Sub "arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${ExistingTableName}/index/log"]
                  - !If [MakesTable, !Sub "${Table.Arn}/index/undelivered", !Sub "arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${ExistingTableName}/index/undelivered"]
              - Effect: Allow
                Action: sqs:SendMessage
                Resource:
                  - !GetAtt EventsQueue.Arn
                  - !GetAtt DeliveriesQueue.Arn
                  - !GetAtt BulkDeliveriesQueue.Arn
                  - !GetAtt RevocationDeliveriesQueue.Arn
                  - !GetAtt SlowDeliveriesQueue.Arn
                  - !GetAtt DeliveriesDeadLetterQueue.Arn
              - Effect: Allow
                Action: scheduler:CreateSchedule
                Resource: !Sub arn:${AWS::Partition}:scheduler:${AWS::Region}:${AWS::AccountId}:schedule/${ScheduleGroup}/*
              - Effect: Allow
                Action: iam:PassRole
                Resource: !GetAtt SchedulerRole.Arn
                Condition: {StringEquals: {iam:PassedToService: scheduler.amazonaws.com}}
              - Effect: Allow
                Action: secretsmanager:GetSecretValue
                Resource: !If [MakesKey, !GetAtt EncryptionKey.Id, !Ref ExistingKeyArn]
        # Lambda makes the network interfaces with this role, and deletes them with it up to 20 minutes after the
        # function has left the VPC, so that much is always granted. The function's own code may do neither.
        - PolicyName: network-interfaces
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [ec2:DeleteNetworkInterface, ec2:DescribeNetworkInterfaces, ec2:DescribeSubnets]
                Resource: "*"
              - !If
                - HasVpc
                - Effect: Allow
                  Action: [ec2:CreateNetworkInterface, ec2:AssignPrivateIpAddresses, ec2:UnassignPrivateIpAddresses]
                  Resource: "*"
                - !Ref AWS::NoValue
              - Effect: Deny
                Action: ec2:*
                Resource: "*"
                Condition:
                  ArnEquals:
                    lambda:SourceFunctionArn: !Sub arn:${AWS::Partition}:lambda:${AWS::Region}:${AWS::AccountId}:function:${AWS::StackName}-delivery

  # Alarms. Each has an entry in docs/runbook.md, under its name less the stack's.

  AlarmTopic:
    Type: AWS::SNS::Topic
    Properties:
      TopicName: !Sub ${AWS::StackName}-alarms

  AlarmEmailSubscription:
    Type: AWS::SNS::Subscription
    Condition: HasAlarmEmail
    Properties:
      TopicArn: !Ref AlarmTopic
      Protocol: email
      Endpoint: !Ref AlarmEmail

  EventsDeadLettersAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-events-dead-letters
      AlarmDescription: An event was malformed, or could not be fanned out.
      Namespace: AWS/SQS
      MetricName: ApproximateNumberOfMessagesVisible
      Dimensions: [{Name: QueueName, Value: !GetAtt EventsDeadLetterQueue.QueueName}]
      Statistic: Maximum
      Period: 60
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]
      OKActions: [!Ref AlarmTopic]

  DeliveriesDeadLettersAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-deliveries-dead-letters
      AlarmDescription: A delivery could not be handled. A failing endpoint never causes this.
      Namespace: AWS/SQS
      MetricName: ApproximateNumberOfMessagesVisible
      Dimensions: [{Name: QueueName, Value: !GetAtt DeliveriesDeadLetterQueue.QueueName}]
      Statistic: Maximum
      Period: 60
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]
      OKActions: [!Ref AlarmTopic]

  SchedulerDeadLettersAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-scheduler-dead-letters
      AlarmDescription: EventBridge Scheduler could not queue a retry or an expiry timer.
      Namespace: AWS/SQS
      MetricName: ApproximateNumberOfMessagesVisible
      Dimensions: [{Name: QueueName, Value: !GetAtt SchedulerDeadLetterQueue.QueueName}]
      Statistic: Maximum
      Period: 60
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]
      OKActions: [!Ref AlarmTopic]

  EventsQueueAgeAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-events-queue-age
      AlarmDescription: Fan-out is behind or has stopped.
      Namespace: AWS/SQS
      MetricName: ApproximateAgeOfOldestMessage
      Dimensions: [{Name: QueueName, Value: !GetAtt EventsQueue.QueueName}]
      Statistic: Maximum
      Period: 60
      EvaluationPeriods: 5
      ComparisonOperator: GreaterThanThreshold
      Threshold: !Ref QueueAgeAlarmSeconds
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]
      OKActions: [!Ref AlarmTopic]

  DeliveriesQueueAgeAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-deliveries-queue-age
      AlarmDescription: Delivery is behind or has stopped.
      Namespace: AWS/SQS
      MetricName: ApproximateAgeOfOldestMessage
      Dimensions: [{Name: QueueName, Value: !GetAtt DeliveriesQueue.QueueName}]
      Statistic: Maximum
      Period: 60
      EvaluationPeriods: 5
      ComparisonOperator: GreaterThanThreshold
      Threshold: !Ref QueueAgeAlarmSeconds
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]
      OKActions: [!Ref AlarmTopic]

  BulkEventsQueueAgeAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-bulk-events-queue-age
      AlarmDescription: Fan-out of token.used, imports or erasures is behind or has stopped.
      Namespace: AWS/SQS
      MetricName: ApproximateAgeOfOldestMessage
      Dimensions: [{Name: QueueName, Value: !GetAtt BulkEventsQueue.QueueName}]
      Statistic: Maximum
      Period: 60
      EvaluationPeriods: 5
      ComparisonOperator: GreaterThanThreshold
      Threshold: !Ref QueueAgeAlarmSeconds
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]
      OKActions: [!Ref AlarmTopic]

  BulkDeliveriesQueueAgeAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-bulk-deliveries-queue-age
      AlarmDescription: Delivery of token.used is behind or has stopped.
      Namespace: AWS/SQS
      MetricName: ApproximateAgeOfOldestMessage
      Dimensions: [{Name: QueueName, Value: !GetAtt BulkDeliveriesQueue.QueueName}]
      Statistic: Maximum
      Period: 60
      EvaluationPeriods: 5
      ComparisonOperator: GreaterThanThreshold
      Threshold: !Ref QueueAgeAlarmSeconds
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]
      OKActions: [!Ref AlarmTopic]

  RevocationsQueueAgeAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-revocations-queue-age
      AlarmDescription: Fan-out of revocations is behind or has stopped.
      Namespace: AWS/SQS
      MetricName: ApproximateAgeOfOldestMessage
      Dimensions: [{Name: QueueName, Value: !GetAtt RevocationsQueue.QueueName}]
      Statistic: Maximum
      Period: 60
      EvaluationPeriods: 5
      ComparisonOperator: GreaterThanThreshold
      Threshold: !Ref QueueAgeAlarmSeconds
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]
      OKActions: [!Ref AlarmTopic]

  RevocationDeliveriesQueueAgeAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-revocation-deliveries-queue-age
      AlarmDescription: Delivery of revocations is behind or has stopped.
      Namespace: AWS/SQS
      MetricName: ApproximateAgeOfOldestMessage
      Dimensions: [{Name: QueueName, Value: !GetAtt RevocationDeliveriesQueue.QueueName}]
      Statistic: Maximum
      Period: 60
      EvaluationPeriods: 5
      ComparisonOperator: GreaterThanThreshold
      Threshold: !Ref QueueAgeAlarmSeconds
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]
      OKActions: [!Ref AlarmTopic]

  SlowDeliveriesQueueAgeAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-slow-deliveries-queue-age
      AlarmDescription: Delivery to slow endpoints is behind or has stopped.
      Namespace: AWS/SQS
      MetricName: ApproximateAgeOfOldestMessage
      Dimensions: [{Name: QueueName, Value: !GetAtt SlowDeliveriesQueue.QueueName}]
      Statistic: Maximum
      Period: 60
      EvaluationPeriods: 5
      ComparisonOperator: GreaterThanThreshold
      Threshold: !Ref QueueAgeAlarmSeconds
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]
      OKActions: [!Ref AlarmTopic]

  # SQS's age metric leaves out these messages. One that is stuck returns every three minutes, so it shows in
  # every period, whereas a duplicate that meets a lease is handed back once.
  RecordsHandedBackAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-records-handed-back
      AlarmDescription: Messages keep going back to their queue unfinished, and will become dead letters.
      Namespace: TookenWebhooks
      MetricName: RecordsHandedBack
      Dimensions: [{Name: Stack, Value: !Ref AWS::StackName}]
      Statistic: Sum
      Period: 240
      EvaluationPeriods: 3
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: !Ref HandedBackAlarmCount
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]
      OKActions: [!Ref AlarmTopic]

  EventWarningsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-event-warnings
      AlarmDescription: Events were accepted that will not do all that their producer meant.
      Namespace: TookenWebhooks
      MetricName: EventsWithWarnings
      Dimensions: [{Name: Stack, Value: !Ref AWS::StackName}]
      Statistic: Sum
      Period: 3600
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]
      OKActions: [!Ref AlarmTopic]

  ApiErrorsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-api-errors
      AlarmDescription: The api function is crashing, timing out or failing to start.
      Namespace: AWS/Lambda
      MetricName: Errors
      Dimensions: [{Name: FunctionName, Value: !Ref ApiFunction}]
      Statistic: Sum
      Period: 60
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]
      OKActions: [!Ref AlarmTopic]

  FanoutErrorsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-fanout-errors
      AlarmDescription: The fanout function is crashing, timing out or failing to start.
      Namespace: AWS/Lambda
      MetricName: Errors
      Dimensions: [{Name: FunctionName, Value: !Ref FanoutFunction}]
      Statistic: Sum
      Period: 60
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]
      OKActions: [!Ref AlarmTopic]

  DeliveryErrorsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-delivery-errors
      AlarmDescription: The delivery function is crashing, timing out or failing to start.
      Namespace: AWS/Lambda
      MetricName: Errors
      Dimensions: [{Name: FunctionName, Value: !Ref DeliveryFunction}]
      Statistic: Sum
      Period: 60
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]
      OKActions: [!Ref AlarmTopic]

  ApiThrottlesAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-api-throttles
      AlarmDescription: Lambda is refusing to invoke the api function for lack of concurrency.
      Namespace: AWS/Lambda
      MetricName: Throttles
      Dimensions: [{Name: FunctionName, Value: !Ref ApiFunction}]
      Statistic: Sum
      Period: 60
      EvaluationPeriods: 5
      DatapointsToAlarm: 2
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]
      OKActions: [!Ref AlarmTopic]

  FanoutThrottlesAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-fanout-throttles
      AlarmDescription: Lambda is refusing to invoke the fanout function for lack of concurrency.
      Namespace: AWS/Lambda
      MetricName: Throttles
      Dimensions: [{Name: FunctionName, Value: !Ref FanoutFunction}]
      Statistic: Sum
      Period: 60
      EvaluationPeriods: 5
      DatapointsToAlarm: 2
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]
      OKActions: [!Ref AlarmTopic]

  DeliveryThrottlesAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-delivery-throttles
      AlarmDescription: Lambda is refusing to invoke the delivery function for lack of concurrency.
      Namespace: AWS/Lambda
      MetricName: Throttles
      Dimensions: [{Name: FunctionName, Value: !Ref DeliveryFunction}]
      Statistic: Sum
      Period: 60
      EvaluationPeriods: 5
      DatapointsToAlarm: 2
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]
      OKActions: [!Ref AlarmTopic]

  ApiServerErrorsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-api-5xx
      AlarmDescription: The API is answering with server errors.
      Namespace: AWS/ApiGateway
      MetricName: 5xx
      Dimensions: [{Name: ApiId, Value: !Ref HttpApi}]
      Statistic: Sum
      Period: 60
      EvaluationPeriods: 5
      DatapointsToAlarm: 2
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]
      OKActions: [!Ref AlarmTopic]

  # Dashboard names are global, so two regions need two names.
  MetricsDashboard:
    Type: AWS::CloudWatch::Dashboard
    Condition: HasDashboard
    Properties:
      DashboardName: !Sub ${AWS::StackName}-${AWS::Region}
      DashboardBody: !Sub |
        {"widgets": [
          {"type": "metric", "width": 8, "height": 6, "properties": {
            "title": "Events", "region": "${AWS::Region}", "stat": "Sum", "period": 60, "metrics": [
            ["TookenWebhooks", "EventsIn", "Stack", "${AWS::StackName}"],
            ["TookenWebhooks", "EventsRejected", "Stack", "${AWS::StackName}"],
            ["TookenWebhooks", "EventsWithWarnings", "Stack", "${AWS::StackName}"],
            ["TookenWebhooks", "ExpiryDatesUnreadable", "Stack", "${AWS::StackName}"],
            ["TookenWebhooks", "DeliveriesQueued", "Stack", "${AWS::StackName}"]]}},
          {"type": "metric", "width": 8, "height": 6, "properties": {
            "title": "Attempts and undelivered", "region": "${AWS::Region}", "stat": "Sum", "period": 60, "metrics": [
            ["TookenWebhooks", "AttemptsSucceeded", "Stack", "${AWS::StackName}"],
            ["TookenWebhooks", "AttemptsFailed", "Stack", "${AWS::StackName}"],
            ["TookenWebhooks", "DeliveriesFailed", "Stack", "${AWS::StackName}"],
            ["TookenWebhooks", "DeliveriesCancelled", "Stack", "${AWS::StackName}"]]}},
          {"type": "metric", "width": 8, "height": 6, "properties": {
            "title": "Event to first attempt (ms)", "region": "${AWS::Region}", "stat": "p50", "period": 60, "metrics": [
            ["TookenWebhooks", "FirstAttemptLatency", "Stack", "${AWS::StackName}"],
            ["TookenWebhooks", "FirstAttemptLatency", "Stack", "${AWS::StackName}", {"stat": "p99"}]]}},
          {"type": "metric", "width": 8, "height": 6, "properties": {
            "title": "Oldest message (s)", "region": "${AWS::Region}", "stat": "Maximum", "period": 60, "metrics": [
            ["AWS/SQS", "ApproximateAgeOfOldestMessage", "QueueName", "${RevocationsQueue.QueueName}"],
            ["AWS/SQS", "ApproximateAgeOfOldestMessage", "QueueName", "${RevocationDeliveriesQueue.QueueName}"],
            ["AWS/SQS", "ApproximateAgeOfOldestMessage", "QueueName", "${SlowDeliveriesQueue.QueueName}"],
            ["AWS/SQS", "ApproximateAgeOfOldestMessage", "QueueName", "${EventsQueue.QueueName}"],
            ["AWS/SQS", "ApproximateAgeOfOldestMessage", "QueueName", "${DeliveriesQueue.QueueName}"],
            ["AWS/SQS", "ApproximateAgeOfOldestMessage", "QueueName", "${BulkEventsQueue.QueueName}"],
            ["AWS/SQS", "ApproximateAgeOfOldestMessage", "QueueName", "${BulkDeliveriesQueue.QueueName}"]]}},
          {"type": "metric", "width": 8, "height": 6, "properties": {
            "title": "Waiting messages and dead letters", "region": "${AWS::Region}", "stat": "Maximum", "period": 60, "metrics": [
            ["AWS/SQS", "ApproximateNumberOfMessagesVisible", "QueueName", "${RevocationsQueue.QueueName}"],
            ["AWS/SQS", "ApproximateNumberOfMessagesVisible", "QueueName", "${RevocationDeliveriesQueue.QueueName}"],
            ["AWS/SQS", "ApproximateNumberOfMessagesVisible", "QueueName", "${SlowDeliveriesQueue.QueueName}"],
            ["AWS/SQS", "ApproximateNumberOfMessagesVisible", "QueueName", "${EventsQueue.QueueName}"],
            ["AWS/SQS", "ApproximateNumberOfMessagesVisible", "QueueName", "${DeliveriesQueue.QueueName}"],
            ["AWS/SQS", "ApproximateNumberOfMessagesVisible", "QueueName", "${BulkEventsQueue.QueueName}"],
            ["AWS/SQS", "ApproximateNumberOfMessagesVisible", "QueueName", "${BulkDeliveriesQueue.QueueName}"],
            ["AWS/SQS", "ApproximateNumberOfMessagesVisible", "QueueName", "${EventsDeadLetterQueue.QueueName}"],
            ["AWS/SQS", "ApproximateNumberOfMessagesVisible", "QueueName", "${DeliveriesDeadLetterQueue.QueueName}"],
            ["AWS/SQS", "ApproximateNumberOfMessagesVisible", "QueueName", "${SchedulerDeadLetterQueue.QueueName}"]]}},
          {"type": "metric", "width": 8, "height": 6, "properties": {
            "title": "AWS faults absorbed", "region": "${AWS::Region}", "stat": "Sum", "period": 60, "metrics": [
            ["TookenWebhooks", "RecordsHandedBack", "Stack", "${AWS::StackName}"],
            ["TookenWebhooks", "SchedulerFallbacks", "Stack", "${AWS::StackName}"]]}},
          {"type": "metric", "width": 8, "height": 6, "properties": {
            "title": "Function errors and throttles", "region": "${AWS::Region}", "stat": "Sum", "period": 60, "metrics": [
            ["AWS/Lambda", "Errors", "FunctionName", "${ApiFunction}"],
            ["AWS/Lambda", "Errors", "FunctionName", "${FanoutFunction}"],
            ["AWS/Lambda", "Errors", "FunctionName", "${DeliveryFunction}"],
            ["AWS/Lambda", "Throttles", "FunctionName", "${ApiFunction}"],
            ["AWS/Lambda", "Throttles", "FunctionName", "${FanoutFunction}"],
            ["AWS/Lambda", "Throttles", "FunctionName", "${DeliveryFunction}"]]}},
          {"type": "metric", "width": 8, "height": 6, "properties": {
            "title": "Concurrent functions", "region": "${AWS::Region}", "stat": "Maximum", "period": 60, "metrics": [
            ["AWS/Lambda", "ConcurrentExecutions", "FunctionName", "${ApiFunction}"],
            ["AWS/Lambda", "ConcurrentExecutions", "FunctionName", "${FanoutFunction}"],
            ["AWS/Lambda", "ConcurrentExecutions", "FunctionName", "${DeliveryFunction}"]]}},
          {"type": "metric", "width": 8, "height": 6, "properties": {
            "title": "API requests", "region": "${AWS::Region}", "stat": "Sum", "period": 60, "metrics": [
            ["AWS/ApiGateway", "Count", "ApiId", "${HttpApi}"],
            ["AWS/ApiGateway", "4xx", "ApiId", "${HttpApi}"],
            ["AWS/ApiGateway", "5xx", "ApiId", "${HttpApi}"]]}}
        ]}

Outputs:
  Version:
    Description: The release that this stack runs.
    Value: 0.3.0
  ApiUrl:
    Description: The management API and the dashboard.
    Value: !GetAtt HttpApi.ApiEndpoint
  DomainUrl:
    Condition: HasDomain
    Description: The same, under your own domain.
    Value: !Sub https://${DomainName}
  DomainTarget:
    Condition: HasDomain
    Description: What the domain's CNAME or alias record must point to.
    Value: !GetAtt Domain.RegionalDomainName
  EventsQueueUrl:
    Description: Where producers send events.
    Value: !Ref EventsQueue
  EventsQueueArn:
    Value: !GetAtt EventsQueue.Arn
  BulkEventsQueueUrl:
    Description: Where producers send token.used, so that it holds up no other event.
    Value: !Ref BulkEventsQueue
  BulkEventsQueueArn:
    Value: !GetAtt BulkEventsQueue.Arn
  RevocationsQueueUrl:
    Description: Where producers send token.revoked, so that no other event holds it up.
    Value: !Ref RevocationsQueue
  RevocationsQueueArn:
    Value: !GetAtt RevocationsQueue.Arn
  ProducerPolicyArn:
    Description: Attach this to a producer's role.
    Value: !Ref ProducerPolicy
  AlarmTopicArn:
    Description: Subscribe to this to hear of alarms.
    Value: !Ref AlarmTopic
  TableName:
    Description: Kept when the stack is deleted.
    Value: !If [MakesTable, !Ref Table, !Ref ExistingTableName]
  EncryptionKeyArn:
    Description: Kept when the stack is deleted.
    Value: !If [MakesKey, !GetAtt EncryptionKey.Id, !Ref ExistingKeyArn]
  ItemFormat:
    Description: The newest format of stored items that the functions read.
    Value: "3"
  DeliveriesQueueUrl:
    Value: !Ref DeliveriesQueue
  BulkDeliveriesQueueUrl:
    Value: !Ref BulkDeliveriesQueue
  RevocationDeliveriesQueueUrl:
    Value: !Ref RevocationDeliveriesQueue
  SlowDeliveriesQueueUrl:
    Value: !Ref SlowDeliveriesQueue
  EventsDeadLetterQueueUrl:
    Value: !Ref EventsDeadLetterQueue
  DeliveriesDeadLetterQueueUrl:
    Value: !Ref DeliveriesDeadLetterQueue
  SchedulerDeadLetterQueueUrl:
    Value: !Ref SchedulerDeadLetterQueue
