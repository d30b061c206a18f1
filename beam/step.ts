import { withName, type PCollection, type Pipeline, type Transform } from './sdk.js';
import { registerOperatorConstructor } from 'apache-beam/worker/operators';
import type { PTransform as TransformProto } from 'apache-beam/proto/beam_runner_api';
import { ChatbeamError } from '../model/errors.js';
import type { Message } from '../model/message.js';
import type { DeadLetter } from '../model/outcome.js';
import { customColumns, DEAD_LETTERS } from '../model/tables.js';
import { ValueCoder } from './coders.js';
import { declareColumns, declaredColumns, declareRows } from './declarations.js';
import { globalWindowing } from './global-window.js';
import { KeyedOperator } from './keyed-operator.js';
import { checkKeyedState, expandKeyed, type ApplyPrimitive } from './keyed-step.js';
import { noteOrigin } from './origins.js';
import { refuseSecondCopy } from './second-copy.js';
import { readCallPolicy } from './step-calls.js';
import {
  isBuiltIn,
  MAIN_OUTPUT,
  payloadOf,
  registerStep,
  REJECTED_OUTPUT,
  STEP_URN,
  type AnyStep,
  type StepDefinition,
  type StepPayload,
} from './step-definition.js';
import { StepOperator } from './step-operator.js';
import type { DeclaresColumns, OptionsOf, Step } from './step-types.js';

registerOperatorConstructor(STEP_URN, (id, transform, context) =>
  payloadOf(transform).keyed
    ? new KeyedOperator(id, transform, context)
    : new StepOperator(id, transform, context),
);

/**
 * Defines a step, and returns a function from its options to a PTransform. The step travels to workers by
 * name and its options as JSON, so call this at the top level of a module.
 */
export function defineStep<
  In = Message,
  Out = In,
  Options = void,
  State = Options,
  Value = never,
  Declared = unknown,
  Process = unknown,
  Batch = unknown,
  Setup = unknown,
>(
  definition: StepDefinition<In, Out, Options, State, Value> &
    DeclaresColumns<Declared, Process, Batch, Out> & { setup?: Setup },
): (options: OptionsOf<Options, State, Process & Batch, Setup>) => Step<In, Out>;
export function defineStep<In, Out, Value>(
  definition: StepDefinition<In, Out, unknown, unknown, Value>,
): (options: unknown) => Transform<In, Out> {
  const step = checked(definition as AnyStep);
  const { name, columns = {} } = step;
  registerStep(step);
  noteOrigin(defineStep);

  return (options) => {
    const json = JSON.stringify({ name, options }, requireJson(name));
    const apply: ApplyPrimitive = (input, label, extra, coder = new ValueCoder()) => {
      const primitive = (_: PCollection<unknown>, pipeline: Pipeline, proto: TransformProto) => {
        const payload = { ...(JSON.parse(json) as StepPayload), ...extra };
        if (!isBuiltIn(step)) payload.columns = { ...declaredColumns(pipeline, input.getId()), ...columns };
        proto.spec = { urn: STEP_URN, payload: Buffer.from(JSON.stringify(payload)) };
        return {
          [MAIN_OUTPUT]: pipeline.createPCollectionInternal(coder),
          [REJECTED_OUTPUT]: pipeline.createPCollectionInternal(
            new ValueCoder<DeadLetter>(),
            globalWindowing(pipeline),
          ),
        };
      };
      const outputs: ReturnType<typeof primitive> = input.apply(withName(label, primitive));
      declareRows(DEAD_LETTERS.name, outputs[REJECTED_OUTPUT]);
      return outputs[MAIN_OUTPUT];
    };
    return withName(name, (input: PCollection<In>) => {
      refuseSecondCopy(input);
      const output = step.keyedState ? expandKeyed(input, step, options, apply) : apply(input, 'step');
      declareColumns(output, columns);
      return output as PCollection<Out>;
    });
  };
}

function checked(step: AnyStep): AnyStep {
  if (typeof step.name !== 'string' || step.name === '') {
    throw new ChatbeamError('A step has no name. Give defineStep a `name`.');
  }
  if ((typeof step.process === 'function') === (typeof step.processBatch === 'function')) {
    throw new ChatbeamError(`Step "${step.name}" needs exactly one of \`process\` and \`processBatch\`.`);
  }
  if (step.batchSize !== undefined && !(Number.isInteger(step.batchSize) && step.batchSize > 0)) {
    throw new ChatbeamError(`Step "${step.name}" has the batchSize ${step.batchSize}. Use 1 or more.`);
  }
  customColumns(step.columns ?? {});
  readCallPolicy(step);
  if (step.keyedState !== undefined) checkKeyedState(step);
  return step;
}

/** A replacer that stops JSON from silently turning a function, RegExp, Set or Date into something else. */
function requireJson(step: string): (this: Record<string, unknown>, key: string, value: unknown) => unknown {
  return function (key, value) {
    const original = this[key];
    const kind = Object.prototype.toString.call(original).slice(8, -1);
    const isJson =
      kind === 'Number'
        ? Number.isFinite(original)
        : /^(Object|Array|String|Boolean|Null|Undefined)$/.test(kind);
    if (isJson) return value;
    const found = kind === 'Number' ? String(original) : `a ${kind}`;
    throw new ChatbeamError(
      `Option "${key}" of step "${step}" is ${found}, which JSON cannot carry. Build it in \`setup\`.`,
    );
  };
}
