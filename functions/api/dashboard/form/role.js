// The role that writes to a queue or a bus, shown while the URL is an ARN.

import { api } from '../lib/api.js';
import { h, redrawOnChange } from '../lib/dom.js';
import { codeViewer } from '../ui/code.js';
import { field } from '../ui/form.js';
import { notice } from '../ui/parts.js';
import { isArn } from '../webhook/labels.js';
import { VERBATIM } from './input.js';

/** @import { Visit, WorkspaceSettings } from '../lib/types.js' */
/** @import { Draft, Input, Settings } from './input.js' */

/** @param {object} statement */
const policy = (statement) => JSON.stringify({ Version: '2012-10-17', Statement: [{ Effect: 'Allow', ...statement }] }, null, 2);

/** @param {{arn: string, workspace?: WorkspaceSettings, problem?: string}} state */
function policies({ arn, workspace, problem }) {
  if (!workspace) return problem && notice('bad', problem);
  const { external_id, service: { aws_principal } } = workspace;
  if (!aws_principal) return notice('warn', 'Queues and buses are turned off here. Ask the service’s operator to turn them on.');
  const trust = { Principal: { AWS: aws_principal }, Action: 'sts:AssumeRole', Condition: { StringEquals: { 'sts:ExternalId': external_id } } };
  const permission = { Action: arn.split(':')[2] === 'events' ? 'events:PutEvents' : 'sqs:SendMessage', Resource: arn };
  return [
    h('p', {}, 'Make a role in your AWS account with these two policies. No AWS key is stored.'),
    codeViewer('Trust policy', { 'Trust policy': policy(trust) }),
    codeViewer('Permission', { Permission: policy(permission) }),
  ];
}

/** @type {(settings: Settings, visit: Visit) => Input} */
export function roleInput({ role_arn: saved }, { signal }) {
  const name = 'role_arn';
  const input = h('input', { ...VERBATIM, value: saved, placeholder: 'arn:aws:iam::111122223333:role/tooken-webhooks' });
  const slot = h('div', { class: 'stack tight' });
  const element = h('div', { class: 'stack tight' }, slot, field({ name, label: 'Role ARN' }, input));
  const draw = redrawOnChange(slot, policies);
  /** @type {Promise<{workspace?: WorkspaceSettings, problem?: string}> | undefined} */
  let loading;
  /** @param {Draft} draft */
  const follow = ({ url }) => {
    element.hidden = !isArn(url);
    if (element.hidden) return;
    loading ??= api.settings(signal).then((workspace) => ({ workspace }), ({ message }) => ({ problem: message }));
    void loading.then((loaded) => draw({ arn: url, ...loaded }));
  };
  return { name, element, read: () => (element.hidden ? null : input.value.trim() || null), follow };
}
