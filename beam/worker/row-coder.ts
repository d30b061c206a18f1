import '../sdk.js';
import { globalRegistry, type Coder } from 'apache-beam/coders/coders';
import { RowCoder } from 'apache-beam/coders/row_coder';
import { AtomicType, type FieldType } from 'apache-beam/proto/schema';

const INT64: Coder<number> = {
  encode: (value, writer) => void writer.int64(value),
  decode: (reader) => Number(reader.int64()),
  toProto() {
    throw new Error('This coder is only ever part of a row.');
  },
};

/** Reads other SDKs' rows, such as KafkaIO's. The SDK's coder cuts their offsets and times to 32 bits. */
export class WideRowCoder extends RowCoder {
  static readonly WIDE_URN = 'chatbeam:coder:row:v1';

  override getNonNullCoderFromType(type: FieldType): Coder<unknown> {
    const { typeInfo } = type;
    if (typeInfo.oneofKind === 'atomicType' && typeInfo.atomicType === AtomicType.INT64) return INT64;
    if (typeInfo.oneofKind === 'rowType') return new WideRowCoder(typeInfo.rowType.schema!);
    return super.getNonNullCoderFromType(type) as Coder<unknown>;
  }
}

globalRegistry().registerConstructor(
  WideRowCoder.WIDE_URN,
  (schema) => new WideRowCoder(schema as Uint8Array),
);
