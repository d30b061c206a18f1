import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { AlertPreview, AlertRule, Page, Phrase, Preview, RuleJob, TopicRule } from '../../api/shapes.js';
import { toSegment } from '../../api/path-names.js';
import { request, useAction, usePages, type View } from '../api.js';
import { count, minute, plural } from '../format.js';
import { withQuery } from '../location.js';
import { BurstFacts, Group } from './burst.js';
import { Await, Card, Empty, Failure } from './card.js';
import { onSubmit } from './form.js';
import { MessageList } from './messages.js';
import type { RuleKind } from './rule-kinds.js';

type Stored = Phrase | TopicRule | AlertRule;

/** How often a rule that is being applied is asked for its progress. */
const PROGRESS_POLL = 700;

export function Rules<Rule extends Stored>({ kind, status, scope }: View & { kind: RuleKind<Rule> }): VNode {
  const rules = usePages<Page<Rule>>(kind.path);
  const { run, error } = useAction();
  const change = ({ name }: Rule, method: string, body?: object): void =>
    run(() => request(`${kind.path}/${toSegment(name)}`, method, body).then(rules.reload));
  const job = ({ name }: Rule, method: string): void =>
    run(() => request(`${kind.path}/${toSegment(name)}/job`, method).then(rules.reload));
  useEffect(() => {
    if (!rules.data?.items.some((rule) => rule.job?.state === 'running')) return;
    const timer = setTimeout(rules.reload, PROGRESS_POLL);
    return () => clearTimeout(timer);
  }, [rules.data]);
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
          {rule.job?.state === 'running' ? (
            <button onClick={() => job(rule, 'DELETE')}>Stop</button>
          ) : (
            status.canApplyRules &&
            rule.enabled &&
            !rule.problem && <button onClick={() => job(rule, 'POST')}>Apply to stored</button>
          )}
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
      {rule.job && <Progress job={rule.job} finds={kind.finds} />}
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
      {status.canEditRules && !status.canApplyRules && !!rules.data?.items.length && (
        <p class="note">
          To apply them to stored messages, run <code>chatbeam reprocess --add</code>.
        </p>
      )}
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
  const [intent, setIntent] = useState<string>();
  const { run, error, isBusy } = useAction();
  const submit = onSubmit((fields, form) =>
    run(async () => {
      setPreview(undefined);
      setIntent(fields.intent);
      if (fields.name.trim() === '') throw new Error('“Name” needs more than spaces.');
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
      {isBusy && (
        <p role="status" aria-busy="true" class="muted">
          {intent === 'save' ? 'Saving…' : 'Trying it on the latest messages…'}
        </p>
      )}
      {preview && <Outcome {...preview} />}
    </details>
  );
}

function Outcome(preview: Preview | AlertPreview): VNode {
  const { scanned, since, matched, examples } = preview;
  const tried = `the latest ${plural(scanned, 'message')}${since ? `, since ${minute(since)}` : ''}`;
  if (!('bursts' in preview)) {
    return (
      <>
        <p role="status">
          It matches <strong>{count(matched)}</strong> of {tried}.
        </p>
        <MessageList items={examples} />
      </>
    );
  }
  const { caught, bursts } = preview;
  return (
    <>
      <p role="status">
        It would have caught <strong>{plural(caught, 'burst')}</strong> in {tried}.{' '}
        {caught === 0 && `It counts ${count(matched)} of them.`}
        {caught > bursts.length && 'These are the largest.'}
      </p>
      {bursts.map((burst) => (
        <article class="entry">
          <div>
            <Group name={burst.groupKey} />
            <BurstFacts burst={burst} />
            {burst.groupKey !== burst.sample.toLowerCase() && <bdi class="text">{burst.sample}</bdi>}
          </div>
        </article>
      ))}
    </>
  );
}

function Progress({ job, finds }: { job: RuleJob; finds: string }): VNode {
  const { state, total, read, found, problems } = job;
  const done = `${count(read)} of ${plural(total ?? 0, 'stored message')}`;
  const words = {
    running: total === null ? 'Starting…' : `Read ${done}`,
    done: `Applied to ${plural(read, 'stored message')}`,
    stopped: `Stopped after ${done}`,
    failed: `Failed after ${done}`,
  };
  return (
    <div class="job">
      {state === 'running' && <progress aria-label="Messages read" max={total || 1} value={read} />}
      <div class="note" role="status">
        {words[state]}
        {found && `: found ${found.hasMore ? 'at least ' : ''}${plural(found.count, finds)}.`}
      </div>
      {problems.map((problem) => (
        <Failure message={problem} />
      ))}
    </div>
  );
}
