import type { Static, TObject, TProperties, TSchema } from '@sinclair/typebox';
import type { Context } from './context.js';

/** A request that cannot be answered, through no fault of the server's. */
export class HttpError extends Error {
  constructor(
    readonly statusCode: number,
    message: string,
    readonly parameter?: string,
  ) {
    super(message);
  }
}

export function badParameter(name: string, problem: string): HttpError {
  return new HttpError(400, `The parameter "${name}" ${problem}.`, name);
}

/** Such as `otter-123456-highlights.csv`. Only letters, digits, `_` and `-` of the parts are kept. */
export function fileName(parts: readonly (string | null | undefined)[], extension: string): string {
  const safe = parts.flatMap((part) => part?.replace(/[^\p{L}\p{N}_-]+/gu, '_').slice(0, 60) || []);
  return `${safe.join('-').toWellFormed()}.${extension}`;
}

/** An answer that is a file to save. */
export class Download {
  constructor(
    readonly name: string,
    readonly contentType: string,
    readonly content: string,
  ) {}
}

interface Description<Parameters, Body, Answer> {
  method?: 'GET' | 'POST' | 'PATCH' | 'DELETE';
  /** Under /api. */
  path: string;
  summary: string;
  /** Those that `path` names are in it, and the rest in the query. */
  parameters?: Parameters;
  body?: Body;
  answer: Answer;
}

export interface Route extends Description<TProperties, TSchema, TSchema> {
  handle(context: Context, parameters: never, body: never): Promise<unknown>;
}

/** Ties a handler's types to the schemas that check its requests and write its answers. */
export function route<Parameters extends TProperties, Body extends TSchema, Answer extends TSchema>(
  description: Description<Parameters, Body, Answer>,
  handle: (
    context: Context,
    parameters: Static<TObject<Parameters>>,
    body: Static<Body>,
  ) => Promise<Static<Answer> | Download>,
): Route {
  return { ...description, handle };
}
