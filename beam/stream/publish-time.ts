import { protobuf } from '../coders.js';
import { registerPrimitive } from '../primitive.js';

/** The tags of `PubsubMessage.publish_time`, and of a timestamp's `seconds` and `nanos`. */
const [PUBLISH_TIME, SECONDS, NANOS] = [(4 << 3) | 2, 1 << 3, 2 << 3];

/**
 * PubsubIO gives a message's publish time only as the element's timestamp, which steps cannot see. This puts it
 * back in the encoded message, to which a field is added by appending it.
 */
export const ADD_PUBLISH_TIME = registerPrimitive<Uint8Array>('chatbeam:publish_time:v1', (_, output) => ({
  process(element) {
    const time = element.timestamp.toNumber();
    const field = new protobuf.Writer().uint32(PUBLISH_TIME).fork();
    field.uint32(SECONDS).int64(Math.floor(time / 1000));
    field.uint32(NANOS).int32((time % 1000) * 1e6);
    return output.receive({ ...element, value: Buffer.concat([element.value, field.ldelim().finish()]) });
  },
}));
