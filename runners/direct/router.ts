import { COUNTERS, type StepContext } from '../../beam/host.js';
import type { Slot } from '../../beam/micro-batches.js';
import { hasRoutes, routeTo, type Ledger, type PendingCommit } from '../../ledger/index.js';
import { describeError } from '../../model/errors.js';
import { hasIdentity, type Message } from '../../model/message.js';
import { rejectElement, type DeadLetter } from '../../model/outcome.js';
import { CellError, toRow } from '../../model/rows.js';
import type { Row, Table } from '../../model/tables.js';
import { placesOf, refuseRivals, type Branch } from '../../sinks/routes.js';
import type { TableMark } from '../../sinks/write-table.js';
import type { Plan } from './plan.js';

/** A message, as one branch gave it to its writes. */
interface Written {
  branch: Branch;
  message: Message;
  row: Row;
}

/** Turns what reaches a graph's writes into one stored message for each key, with the outputs that get it. */
export class Router {
  /** Routes the dead letters that the ledger makes itself. A ledger that has never routed needs none. */
  readonly routeOf: ((letter: DeadLetter) => string) | undefined;
  private readonly routes = new Map<string, string>();
  private readonly written = new Map<Branch, readonly Message[]>();
  private tagged: (readonly Message[])[] = [];

  private constructor(
    private readonly plan: Plan,
    private readonly table: Table<Message>,
    private readonly names: ReadonlyMap<string, string>,
    private readonly context: StepContext,
    private readonly isSplit: boolean,
    needsRoutes: boolean,
  ) {
    const tables = plan.graph.slots.filter(({ kind }) => kind === 'table');
    const routeOf = ({ stage }: DeadLetter): string => {
      const table = tables.find(
        ({ options }) => stage === `writeTable(${(options as TableMark).definition.name})`,
      );
      return this.routeTo(table ? plan.lettersOf(table.id) : plan.outputs);
    };
    this.routeOf = needsRoutes ? routeOf : undefined;
  }

  /** `sinks` begins with the sinks of the plan's outputs, in order. */
  static async open(
    plan: Plan,
    ledger: Ledger,
    sinks: readonly { name: string }[],
    context: StepContext,
  ): Promise<Router> {
    const names = new Map(plan.outputs.map((url, at) => [url, sinks[at].name]));
    const named = (urls: readonly string[]): string[] => urls.map((url) => names.get(url)!);
    const branches = [...plan.writes.values()];
    const isSplit = branches.some(({ outputs }) => outputs.join('\n') !== branches[0].outputs.join('\n'));
    const routing = await ledger.routing({
      outputs: named(plan.outputs),
      withoutMessages: named(plan.outputs.filter((url) => !branches[0]?.outputs.includes(url))),
      isSplit,
      tables: Object.fromEntries([...plan.tableOutputs].map(([view, urls]) => [view, named(urls)])),
    });
    return new Router(plan, ledger.layout.messages, names, context, isSplit, hasRoutes(routing));
  }

  /** Takes what reaches a slot of `write` or of `alerts`. */
  take(slot: Slot, messages: readonly Message[]): void {
    const { writes } = this.plan;
    const branch = writes.get(slot);
    if (branch) this.written.set(branch, messages);
    // What `alerts` hands straight to the only write is stored with its tags.
    const isStored = writes.size === 1 && [...writes.keys()][0].input === slot.input;
    if (slot.kind === 'alerts' && !isStored) this.tagged.push(messages);
  }

  /** Adds a dead letter that comes from a transform, by its id. */
  reject(pending: PendingCommit, letter: DeadLetter, transformId: string): void {
    pending.addDeadLetter(letter, this.routeOf && this.routeTo(this.plan.lettersOf(transformId)));
  }

  /** Adds to a batch what was taken in the bundle that has just run. */
  async store(pending: PendingCommit): Promise<void> {
    if (this.plan.writes.size > 1) await this.storeBranches(pending);
    else {
      for (const [{ outputs }, messages] of this.written) {
        const _route = this.routeOf && this.routeTo(outputs);
        await pending.addMessages(_route ? messages.map((message) => ({ ...message, _route })) : messages);
      }
    }
    await pending.addSideTags(this.tagged.flat());
    this.written.clear();
    this.tagged = [];
  }

  private async storeBranches(pending: PendingCommit): Promise<void> {
    const messages: Message[] = [];
    const others: [Message, Message[]][] = [];
    for (const written of this.byKey(pending).values()) {
      const firsts = written.filter((one, at) => one.branch !== written[at - 1]?.branch);
      const [kept, ...rest] = this.versionsOf(firsts);
      // A record that was read twice reaches a branch twice, and the ledger counts the repeats as duplicates.
      const copies = Math.max(
        ...firsts.map(({ branch }) => written.filter((one) => one.branch === branch).length),
      );
      for (let copy = 0; copy < copies; copy++) messages.push(kept);
      if (rest.length > 0) others.push([kept, rest]);
    }
    await pending.addMessages(messages);
    for (const [kept, rest] of others) pending.addVersions(kept, rest);
  }

  /** What the branches wrote, in their order. What fits no row becomes a dead letter of its branch. */
  private byKey(pending: PendingCommit): Map<string, Written[]> {
    const byKey = new Map<string, Written[]>();
    for (const branch of this.plan.writes.values()) {
      for (const message of this.written.get(branch) ?? []) {
        try {
          if (!hasIdentity(message)) throw new CellError('a message needs an id');
          const row = toRow(this.table, message, 0);
          if (!byKey.has(row.key)) byKey.set(row.key, []);
          byKey.get(row.key)!.push({ branch, message, row });
        } catch (error) {
          const { letter } = rejectElement('write', message, 'does not fit the table', describeError(error));
          this.context.count(COUNTERS.branch + COUNTERS.rejected + letter.reason);
          pending.addDeadLetter(letter, this.routeOf && this.routeTo(branch.outputs));
        }
      }
    }
    return byKey;
  }

  /** The distinct versions of one message, each with its route. The first is the one for the `messages` view. */
  private versionsOf(written: readonly Written[]): Message[] {
    const versions = written.map((one) => ({
      ...one,
      places: written.length > 1 ? placesOf(one.branch) : [],
      content: written.length > 1 ? JSON.stringify(one.row) : '',
    }));
    refuseRivals(written[0].row.key, versions);
    return versions
      .filter((one, at) => versions.findIndex(({ content }) => content === one.content) === at)
      .map(({ message, content }) => {
        const outputs = versions.flatMap((one) => (one.content === content ? one.branch.outputs : []));
        return { ...message, _route: this.routeTo(outputs) };
      });
  }

  /** Where every write takes the same outputs, one that is added later gets the messages too. */
  private routeTo(urls: readonly string[]): string {
    const key = urls.join('\n');
    if (!this.routes.has(key)) {
      const names = [...new Set(urls)].map((url) => this.names.get(url)!);
      this.routes.set(key, routeTo(names, { isOpen: !this.isSplit }));
    }
    return this.routes.get(key)!;
  }
}
