import { declaredRows, type DeclaredRows } from '../beam/declarations.js';
import { sourcesOf, transformsOf, upstreamOf } from '../beam/lineage.js';
import type { PCollection, Pipeline } from '../beam/sdk.js';
import { publicForm } from '../beam/secrets.js';
import { MAIN_OUTPUT, REJECTED_OUTPUT } from '../beam/step-definition.js';
import { ChatbeamError } from '../model/errors.js';
import { DEAD_LETTERS, MESSAGES } from '../model/tables.js';
import type { WriteOptions } from './options.js';

/** Where a write sends its rows. */
export interface Destination extends WriteOptions {
  outputs: string[];
}

/** A collection that is written to a table, by one write or more. */
export interface Branch {
  table: string;
  elements: PCollection<unknown>;
  outputs: string[];
  /** Whether a write names no output, and so asks for these very elements in the ledger. */
  isForLedger: boolean;
}

/** Which outputs get what, in a finished graph. Every runner goes by this. */
export class Routes {
  readonly destinations: Destination[];
  readonly outputs: string[];
  /** In the order of their last writes. */
  readonly branches: Branch[];
  private readonly lineages: Set<string>[];
  private readonly sources: Map<string, string[]>;

  constructor(private readonly pipeline: Pipeline) {
    const writes = declaredRows<Destination>(pipeline).filter(({ destination }) => destination);
    this.destinations = writes.map(({ destination }) => destination!);
    this.outputs = [...new Set(this.destinations.flatMap(({ outputs }) => outputs))];
    const branches = new Map<string, Branch>();
    for (const { table, elements, destination } of writes) {
      const key = `${table} ${elements.getId()}`;
      const [earlier, namesNone] = [branches.get(key), destination!.outputs.length === 0];
      // A user's table that names no output goes to all.
      const named = namesNone && table !== MESSAGES.name ? this.outputs : destination!.outputs;
      const outputs = this.outputs.filter((url) => named.includes(url) || earlier?.outputs.includes(url));
      branches.delete(key);
      branches.set(key, { table, elements, outputs, isForLedger: namesNone || !!earlier?.isForLedger });
    }
    this.branches = [...branches.values()];
    this.lineages = this.messageBranches.map(({ elements }) => upstreamOf(pipeline, [elements.getId()]));
    this.sources = sourcesOf(pipeline);
  }

  get messageBranches(): Branch[] {
    return this.branches.filter(({ table }) => table === MESSAGES.name);
  }

  /** The collections that no write names. Tallies, alerts and effects go to every output. */
  get sideOutputs(): (DeclaredRows & { outputs: string[] })[] {
    const ofStep = ({ elements }: DeclaredRows): string[] => {
      const step = transformsOf(this.pipeline).find(
        ({ outputs }) => outputs[REJECTED_OUTPUT] === elements.getId(),
      );
      return step ? this.lettersOf(step.outputs[MAIN_OUTPUT]) : this.outputs;
    };
    return declaredRows(this.pipeline)
      .filter(({ destination }) => !destination)
      .map((rows) => ({ ...rows, outputs: rows.table === DEAD_LETTERS.name ? ofStep(rows) : this.outputs }));
  }

  /**
   * The outputs for the dead letters of what makes a collection. A letter holds its record, so it goes only where
   * that could have gone: to the writes after it, or on a side branch to the writes after the fork.
   */
  lettersOf(collection: string): string[] {
    const near = this.writesNear(collection);
    return this.outputs.filter(
      (url) => near.length === 0 || near.some(({ outputs }) => outputs.includes(url)),
    );
  }

  private writesNear(collection: string): Branch[] {
    const after = this.messageBranches.filter((_, at) => this.lineages[at].has(collection));
    return after.length > 0
      ? after
      : (this.sources.get(collection) ?? []).flatMap((id) => this.writesNear(id));
  }
}

/** One branch's version of a message. */
export interface Version {
  /** The branch's outputs, and `LEDGER` if it is for the ledger. */
  places: string[];
  /** Equal for equal rows. */
  content: string;
}

const LEDGER = 'the ledger';

export function placesOf({ outputs, isForLedger }: Branch): string[] {
  return [...outputs.map(publicForm), ...(isForLedger ? [LEDGER] : [])];
}

/** Throws if two versions of a message are for one place, where timing would decide which of them stays. */
export function refuseRivals(key: string, versions: readonly Version[]): void {
  const contents = new Map<string, string>();
  for (const { places, content } of versions) {
    for (const place of places) {
      if ((contents.get(place) ?? content) !== content) {
        throw new ChatbeamError(
          `Two writes give ${place} different versions of the message ${key}. Send it only one, or give each write its own output.`,
        );
      }
      contents.set(place, content);
    }
  }
}
