import './sdk.js';
import { Context, globalRegistry, writeRawBytes, type Coder } from 'apache-beam/coders/coders';
import type { Coder as CoderProto } from 'apache-beam/proto/beam_runner_api';
import { fromText, toText } from './value-text.js';

type Writer = Parameters<Coder<unknown>['encode']>[1];
type Reader = Parameters<Coder<unknown>['decode']>[0];

/**
 * Carries plain data whole, where the SDK's default coder cuts integers to 32 bits and loses NaN, dates
 * and bytes. Equal values have equal encodings, so it also serves for keys.
 */
export class ValueCoder<T> implements Coder<T> {
  static readonly URN = 'chatbeam:coder:value:v1';

  encode(value: T, writer: Writer, context: Context): void {
    const bytes = Buffer.from(toText(value));
    if (context === Context.wholeStream) writeRawBytes(bytes, writer);
    else writer.bytes(bytes);
  }

  decode(reader: Reader, context: Context): T {
    const length = context === Context.wholeStream ? reader.len - reader.pos : reader.uint32();
    const bytes = Buffer.from(reader.buf.buffer, reader.buf.byteOffset + reader.pos, length);
    reader.pos += length;
    return fromText(bytes.toString()) as T;
  }

  toProto(): CoderProto {
    return { spec: { urn: ValueCoder.URN, payload: new Uint8Array() }, componentCoderIds: [] };
  }
}

globalRegistry().register(ValueCoder.URN, ValueCoder);
