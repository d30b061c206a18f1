import java.util.Map;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.serialization.StringSerializer;

/** Writes with Kafka's own client what ours cannot: each compression, transactions and a tombstone. */
public class KafkaWriter {
  public static void main(String[] args) throws Exception {
    String host = args[0], topic = args[1];
    for (String codec : new String[] {"none", "gzip", "snappy", "lz4", "zstd"}) {
      Map<String, Object> settings = Map.of(
          "bootstrap.servers", host, "compression.type", codec, "batch.size", 500_000, "linger.ms", 1000);
      try (var producer = open(settings)) {
        // Enough for a batch to span several of a codec's blocks.
        for (int i = 0; i < 1000; i++) producer.send(record(topic, codec + "-" + i));
      }
    }
    try (var producer = open(Map.of("bootstrap.servers", host, "transactional.id", topic))) {
      producer.initTransactions();
      for (String id : new String[] {"aborted-1", "committed-1", "aborted-2", "committed-2", "aborted-3"}) {
        producer.beginTransaction();
        producer.send(record(topic, id)).get();
        if (id.equals("committed-2")) producer.send(new ProducerRecord<>(topic, "gone", null)).get();
        if (id.startsWith("aborted")) producer.abortTransaction();
        else producer.commitTransaction();
      }
    }
  }

  static KafkaProducer<String, String> open(Map<String, Object> settings) {
    return new KafkaProducer<>(settings, new StringSerializer(), new StringSerializer());
  }

  static ProducerRecord<String, String> record(String topic, String id) {
    return new ProducerRecord<>(topic, id, "{\"id\":\"" + id + "\",\"text\":\"" + "otter ".repeat(30) + "\"}");
  }
}
