// The public surface of the SDK. Everything else may change between releases.

export { countDistinct, defineCombiner, distinct, top, type Combiner } from './beam/combiners.js';
export { deadLetters } from './beam/dead-letters.js';
export type { StepContext } from './beam/host.js';
export { withName, type PCollection, type Root, type Transform } from './beam/sdk.js';
export { FinalError } from './beam/step-calls.js';
export type { KeyedContext, StepDefinition, StepResult } from './beam/step-definition.js';
export { defineStep } from './beam/step.js';

export { ChatbeamError } from './model/errors.js';
export type { Erasure } from './model/events.js';
export { detailsOf, type Details } from './model/details.js';
export { createMessage, messageKey, type Message } from './model/message.js';
export { skip, type DeadLetter } from './model/outcome.js';
export type { AlertRule, PhraseRule, TopicRule } from './model/rules.js';
export type { ColumnType, Layout, Row, Table } from './model/tables.js';
export type { Tally } from './model/tally.js';

export { alerts, compileAlerts, type AlertOptions } from './transforms/alerts/index.js';
export { dedup } from './transforms/dedup.js';
export { createEmoteCatalogue, emotes, findEmotes, type EmoteOptions } from './transforms/emotes/index.js';
export { entities, extractEntities } from './transforms/entities/index.js';
export { detectLanguage, englishOnly, type LanguageOptions } from './transforms/language/index.js';
export { compilePhrases, phrases, type PhraseOptions } from './transforms/phrases/index.js';
export { createProfanityFilter, profanity, type ProfanityOptions } from './transforms/profanity/index.js';
export { scoreSentiment, sentiment, type SentimentOptions } from './transforms/sentiment/index.js';
export { talliesOf, tally, type TallyOptions } from './transforms/tally.js';
export { compileTopics, topics, type TopicOptions } from './transforms/topics/index.js';

export { notify } from './sinks/announce.js';
export type { NotifyOptions, WriteOptions } from './sinks/options.js';
export { erasedRows, type ErasedRows } from './sinks/erased-rows.js';
export {
  defineSink,
  type RejectedRow,
  type Sink,
  type SinkContext,
  type SinkDefinition,
} from './sinks/sink.js';
export { writeTable, type TableOptions } from './sinks/write-table.js';
export { write, writeToBigQuery, writeToPubSub } from './sinks/write.js';
export type { UndecodedRecord } from './sources/formats/raw.js';
export { read, readFromBigQuery, readFromPubSub } from './sources/read.js';
export { readCsv } from './sources/read-csv.js';
export { decodeRecords, type SourceRecord } from './sources/records.js';
export {
  defineSource,
  type Chunk,
  type ReadOptions,
  type Source,
  type SourceContext,
  type SourceDefinition,
} from './sources/source.js';

export { analyze } from './pipelines/analyze.js';
export { chatStats } from './pipelines/chat-stats.js';
export { classify } from './pipelines/classify.js';
export { clean } from './pipelines/clean.js';
export type { PipelineOptions } from './pipelines/options.js';

export type { PipelineFunction } from './runners/load-pipeline.js';
export type { RunOptions } from './runners/run-options.js';
export { runPipeline } from './runners/run-pipeline.js';
export { IncompleteRunError, type Summary } from './runners/summary.js';
