// A pipeline of your own: chatbeam run chat.log --pipeline examples/shouting.ts
import { analyze, defineStep, type Message, type PipelineFunction } from 'chatbeam';

interface Measured extends Message {
  shouting: boolean;
  wordCount: number;
}

/** The fields in `columns` reach every store, as `shouting` and `word_count`. */
const measure = defineStep<Message, Measured, { minLetters: number }>({
  name: 'measure',
  columns: { shouting: 'boolean', wordCount: 'integer' },
  process(message, { minLetters }) {
    const capitals = message.text.match(/\p{Lu}/gu)?.length ?? 0;
    const shouting = capitals >= minLetters && !/\p{Ll}/u.test(message.text);
    return { ...message, shouting, wordCount: message.text.match(/\S+/g)?.length ?? 0 };
  },
});

const pipeline: PipelineFunction = (messages, options) =>
  messages.apply(analyze(options)).apply(measure({ minLetters: 5 }));

export default pipeline;
