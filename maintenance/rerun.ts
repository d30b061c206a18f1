import type { StepContext, StepStore } from '../beam/host.js';
import { NamingPipeline } from '../beam/pipeline.js';
import { Root, type Pipeline, type PCollection, type Transform } from '../beam/sdk.js';
import type { Slot } from '../beam/micro-batches.js';
import type { StepPayload } from '../beam/step-definition.js';
import { stepsOf } from '../beam/steps-of.js';
import { ChatbeamError } from '../model/errors.js';
import { hasIdentity, messageKey, type Message } from '../model/message.js';
import type { DeadLetter } from '../model/outcome.js';
import { write } from '../sinks/write.js';
import { read } from '../sources/read.js';
import { alerts, type AlertOptions } from '../transforms/alerts/index.js';
import { ancestors, isStatefulStep } from '../runners/direct/groupings/flow.js';
import { planRun, type Plan } from '../runners/direct/plan.js';

/** Plans a whole pipeline, and its `alerts` alone, and lists its steps. */
export function planRerun(transform: Transform<Message, Message>): {
  whole: Plan;
  tagging: Plan;
  steps: StepPayload[];
} {
  const whole = graphOf([transform]);
  const steps = stepsOf(whole.getProto());
  const taggers = steps.filter(({ name }) => name === 'chatbeam.alerts.tag');
  const tagging = graphOf(taggers.map(({ options }) => alerts(options as AlertOptions)));
  const plan = planRun(whole);
  // Its state already holds these messages, so no message would look like a user's first.
  const stateful = [...plan.writes.keys()].flatMap((slot) => ancestors(slot)).find(isStatefulStep);
  if (stateful) {
    throw new ChatbeamError(
      `Messages cannot be reprocessed through "${stateful.name}", which keeps state for each key. ` +
        'Run the pipeline again into a new ledger, named with --db.',
    );
  }
  return { whole: plan, tagging: planRun(tagging), steps };
}

function graphOf(transforms: Transform<Message, Message>[]): Pipeline {
  const pipeline = new NamingPipeline();
  let messages: PCollection<Message> = new Root(pipeline).apply(read('stored messages'));
  for (const transform of transforms) messages = messages.apply(transform);
  messages.apply(write());
  return pipeline;
}

/** Runs messages through a pipeline again. `dedup` lets them by, and nothing is tallied, announced or written. */
export class Rerun {
  private readonly runBundle: () => Promise<void>;
  private readonly teardowns: (() => Promise<void>)[] = [];
  private inputs: readonly Message[] = [];
  private readonly written: Map<Slot, readonly unknown[]>;
  private failures: DeadLetter[] = [];

  constructor(plan: Plan, context: StepContext, store?: StepStore) {
    // Of a message's versions the last one counts here, and that is the one which the ledger's view has.
    this.written = new Map([...plan.writes.keys()].reverse().map((slot) => [slot, []]));
    this.runBundle = plan.graph.start(
      (slot) => (elements) => {
        if (this.written.has(slot)) this.written.set(slot, elements);
        return slot.kind === 'read' ? this.inputs : slot.kind === 'dedup' ? elements : [];
      },
      {
        ...context,
        store,
        reject: (letter) => this.failures.push(letter),
        onClose: (teardown) => this.teardowns.push(teardown),
      },
    );
  }

  /** What came out, by key, and the dead letters that the steps made. */
  async run(
    messages: readonly Message[],
  ): Promise<{ results: Map<string, Message>; failures: DeadLetter[] }> {
    this.inputs = messages;
    this.failures = [];
    await this.runBundle();
    const results = new Map(
      [...this.written.values()]
        .flat()
        .filter(hasIdentity)
        .map((message) => [messageKey(message), message]),
    );
    return { results, failures: this.failures };
  }

  async close(): Promise<void> {
    await Promise.allSettled(this.teardowns.splice(0).map((teardown) => teardown()));
  }
}
