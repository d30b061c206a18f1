import { storeOf } from '../../beam/host.js';
import { withName, type PCollection, type Preserving } from '../../beam/sdk.js';
import { defineStep } from '../../beam/step.js';
import { ChatbeamError } from '../../model/errors.js';
import type { Message } from '../../model/message.js';
import { alertRuleOfRow, checkAlertRules, type AlertRule } from '../../model/rules.js';
import { RuleFeed, type RuleKind } from '../rules/feed.js';
import type { RuleTableOptions } from '../rules/options.js';
import { isSameList } from '../text/lists.js';
import { compileAlerts, type AlertTagger } from './tags.js';
import { countAlerts } from './windows.js';

export { compileAlerts };

export interface AlertOptions extends RuleTableOptions {
  rules?: readonly AlertRule[];
}

export const ALERT_TABLE: RuleKind<AlertRule, AlertTagger> = {
  table: 'alert_rules',
  parse: alertRuleOfRow,
  compile: compileAlerts,
};

const tag = defineStep<Message, Message, AlertOptions, RuleFeed<AlertRule, AlertTagger>>({
  name: 'chatbeam.alerts.tag',
  async setup(options, context) {
    const feed = await RuleFeed.start(ALERT_TABLE, options.rules ?? [], options, context);
    storeOf(context)?.expectTags?.(feed.rules.length);
    return feed;
  },
  teardown: (feed) => feed.stop(),
  process(message, feed) {
    const alertTags = feed.current(message);
    return isSameList(message.alertTags, alertTags) ? message : { ...message, alertTags };
  },
});

/**
 * Raises an alert as soon as enough messages of one group fall in one window, and passes the messages on,
 * tagged. The pipeline's writes store the alerts, wherever it is applied.
 */
export function alerts(options: AlertOptions = {}): Preserving<Message> {
  if (Array.isArray(options)) throw new ChatbeamError('alerts() takes options. Write alerts({ rules }).');
  const rules = checkAlertRules(options.rules ?? []);
  return withName('alerts', <M extends Message>(messages: PCollection<M>) => {
    const tagged = messages.apply(tag({ ...options, rules }));
    countAlerts(tagged);
    return tagged;
  });
}
