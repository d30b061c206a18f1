import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { AlertPreview, AlertRule, Page, Phrase, Preview } from '../../api/shapes.js';
import { request, useAction, usePages, type View } from '../api.js';
import { count, minute, plural } from '../format.js';
import { withQuery } from '../location.js';
import { Await, Card, Empty, Failure, Table } from './card.js';
import { onSubmit } from './form.js';
import { MessageList } from './messages.js';
import type { RuleKind } from './rule-kinds.js';

type Stored = Phrase | AlertRule;

export function Rules<Rule extends Stored>({ kind, status, scope }: View & { kind: RuleKind<Rule> }): VNode {
  const rules = usePages<Page<Rule>>(kind.path);
  const { run, error } = useAction();
  const change = ({ name }: Rule, method: string, body?: object): void =>
    run(() => request(`${kind.path}/${encodeURIComponent(name)}`, method, body).then(rules.reload));
  const entry = (rule: Rule): VNode => (
    <article class="entry" key={rule.name}>
      <div>
        <strong>
          <bdi>{rule.name}</bdi>
        </strong>{' '}
        {!rule.enabled && <span class="tag warning">paused</span>}
        <div class="note">
          <bdi>{rule.problem ? `Left out: ${rule.problem}` : kind.describe(rule)}</bdi>
        </div>
      </div>
      {status.canEditRules && (
        <div class="row">
          <button onClick={() => change(rule, 'PATCH', { enabled: !rule.enabled })}>
            {rule.enabled ? 'Pause' : 'Resume'}
          </button>
          <button
            onClick={() => confirm(`Delete the ${kind.noun} "${rule.name}"?`) && change(rule, 'DELETE')}
          >
            Delete
          </button>
        </div>
      )}
    </article>
  );
  return (
    <Card
      title={kind.title}
      note={status.canEditRules ? 'Besides those in chatbeam.yaml' : 'BigQuery is read-only here'}
    >
      <Await from={rules}>
        {({ items }) => (items.length > 0 ? items.map(entry) : <Empty title="None yet">{kind.hint}</Empty>)}
      </Await>
      {error && <Failure message={error} />}
      <NewRule kind={kind} scope={scope} onSave={status.canEditRules ? rules.reload : undefined} />
    </Card>
  );
}

function NewRule<Rule>({
  kind,
  scope,
  onSave,
}: {
  kind: RuleKind<Rule>;
  scope: View['scope'];
  onSave?: () => void;
}): VNode {
  const [preview, setPreview] = useState<Preview | AlertPreview>();
  const { run, error, isBusy } = useAction();
  const submit = onSubmit((fields, form) =>
    run(async () => {
      setPreview(undefined);
      const rule = kind.fromFields(fields);
      if (fields.intent !== 'save')
        return setPreview(await request(withQuery(`${kind.path}/preview`, scope), 'POST', rule));
      await request(kind.path, 'POST', rule);
      form.reset();
      onSave?.();
    }),
  );
  return (
    <details class="new">
      <summary>New {kind.noun}</summary>
      <form class="form" onSubmit={submit}>
        <label>
          Name <input name="name" required maxLength={100} />
        </label>
        <kind.Inputs />
        <div class="row">
          <button disabled={isBusy}>Preview</button>
          {onSave && (
            <button class="primary" name="intent" value="save" disabled={isBusy}>
              Save
            </button>
          )}
        </div>
      </form>
      {error && <Failure message={error} />}
      {preview && <Outcome {...preview} />}
    </details>
  );
}

function Outcome(preview: Preview | AlertPreview): VNode {
  const { scanned, since, matched, examples } = preview;
  return (
    <>
      <p role="status">
        It matches <strong>{count(matched)}</strong> of the latest {plural(scanned, 'message')}
        {since && `, since ${minute(since)}`}
        {'fired' in preview && (
          <>
            , and would have fired <strong>{plural(preview.fired, 'time')}</strong>
          </>
        )}
        .
      </p>
      {'alerts' in preview && preview.fired > 0 && (
        <Table
          columns={['Group', 'From', 'Messages']}
          rows={preview.alerts.map((alert) => [
            <bdi>{alert.groupKey || 'all'}</bdi>,
            minute(alert.windowStart),
            count(alert.messages),
          ])}
        />
      )}
      <MessageList items={examples} />
    </>
  );
}
