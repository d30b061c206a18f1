import swagger from '@fastify/swagger';
import { Type, type TObject } from '@sinclair/typebox';
import type { FastifyError, FastifyInstance, FastifySchema, FastifySchemaValidationError } from 'fastify';
import { ChatbeamError, describeError } from '../../model/errors.js';
import { forRequest, type Context } from '../api/context.js';
import { fromSegment } from '../api/path-names.js';
import { badParameter, Download, HttpError, type Route } from '../api/route.js';
import { ROUTES } from '../api/routes/index.js';
import { Problem } from '../api/shapes.js';

const API_VERSION = '1';

function schemaOf({ path, summary, parameters = {}, body, answer }: Route, tag: string): FastifySchema {
  const part = (inPath: boolean): TObject => {
    const own = Object.entries(parameters).filter(
      ([name]) => path.split('/').includes(`:${name}`) === inPath,
    );
    const optional = own.map(([name, schema]) => [
      name,
      'default' in schema ? Type.Optional(schema) : schema,
    ]);
    return Type.Object(Object.fromEntries(optional), { additionalProperties: false });
  };
  return {
    summary,
    tags: [tag],
    params: part(true),
    querystring: part(false),
    ...(body && { body }),
    response: { 200: answer, default: Problem },
  };
}

function explain({ keyword, instancePath, params, message }: FastifySchemaValidationError): HttpError {
  if (keyword === 'required') return badParameter(String(params.missingProperty), 'is missing');
  if (keyword === 'additionalProperties')
    return badParameter(String(params.additionalProperty), 'is unknown. See /api/openapi.json');
  const name = instancePath.split('/')[1] ?? 'body';
  if (keyword === 'enum')
    return badParameter(name, `must be one of ${(params.allowedValues as string[]).join(', ')}`);
  if (keyword === 'pattern') return badParameter(name, 'must hold no NUL character');
  if (keyword === 'minLength') return badParameter(name, 'must not be empty');
  return badParameter(name, message?.replace('NOT', 'not') ?? 'is wrong');
}

/** A header holds only ASCII, so any other name stands a second time, encoded (RFC 6266). */
function attachment(name: string): string {
  const ascii = name.replace(/[^\w.-]/g, '_');
  return `attachment; filename="${ascii}"${ascii === name ? '' : `; filename*=UTF-8''${encodeURIComponent(name)}`}`;
}

function handleErrors(app: FastifyInstance, warn: (message: string) => void): void {
  let lastWarning = '';
  app.setErrorHandler((thrown: FastifyError, request, reply) => {
    const error = thrown.validation ? explain(thrown.validation[0]) : thrown;
    const { statusCode = 500, message, parameter } = error as HttpError;
    if (statusCode < 500) return reply.code(statusCode).send({ error: message, parameter });
    // Pages ask again every few seconds, so an outage is reported once.
    const warning = describeError(error);
    if (warning !== lastWarning)
      warn(`The dashboard could not answer ${request.routeOptions.url}: ${warning}`);
    lastWarning = warning;
    return error instanceof ChatbeamError
      ? reply.code(503).send({ error: message })
      : reply.code(500).send({ error: 'The server failed. Its terminal says why.' });
  });
}

export async function addApi(
  app: FastifyInstance,
  context: Context,
  warn: (message: string) => void,
): Promise<void> {
  handleErrors(app, warn);
  await app.register(swagger, {
    openapi: {
      openapi: '3.1.0',
      info: { title: 'chatbeam', version: API_VERSION },
      components: { securitySchemes: { token: { type: 'http', scheme: 'bearer' } } },
      security: [{}, { token: [] }],
    },
  });
  app.get('/api/openapi.json', { schema: { hide: true } }, () => app.swagger());
  for (const [tag, routes] of Object.entries(ROUTES)) {
    for (const route of routes) {
      app.route({
        method: route.method ?? 'GET',
        url: `/api${route.path}`,
        schema: schemaOf(route, tag),
        async handler({ params, query, body }, reply) {
          const names = Object.entries(params as Record<string, string>).map(([key, name]) => [
            key,
            fromSegment(name),
          ]);
          const answer = await route.handle(
            forRequest(context),
            { ...(query as object), ...Object.fromEntries(names) } as never,
            body as never,
          );
          if (!(answer instanceof Download)) return answer;
          return reply
            .type(answer.contentType)
            .header('content-disposition', attachment(answer.name))
            .send(answer.content);
        },
      });
    }
  }
}
