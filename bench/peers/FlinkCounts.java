import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.nio.file.Files;
import java.nio.file.Paths;
import java.util.HashSet;
import java.util.Set;
import org.apache.flink.api.common.RuntimeExecutionMode;
import org.apache.flink.api.common.eventtime.WatermarkStrategy;
import org.apache.flink.api.common.serialization.SimpleStringEncoder;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.api.java.tuple.Tuple2;
import org.apache.flink.api.java.tuple.Tuple3;
import org.apache.flink.connector.file.sink.FileSink;
import org.apache.flink.connector.file.src.FileSource;
import org.apache.flink.connector.file.src.reader.TextLineInputFormat;
import org.apache.flink.core.fs.Path;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.util.Collector;

/** The counts of chat-stats as a native Flink batch job. It stores only the counts, as text files. */
public class FlinkCounts {
  private static final ObjectMapper JSON = new ObjectMapper();

  private static Tuple3<String, String, String> parse(String line) throws Exception {
    JsonNode record = JSON.readTree(line);
    String window = record.get("channel").asText() + " " + record.get("ts").asLong() / 60_000;
    return Tuple3.of(record.get("id").asText(), window, record.get("text").asText());
  }

  public static void main(String[] args) throws Exception {
    Set<String> emotes = new HashSet<>(Files.readAllLines(Paths.get(args[1])));
    StreamExecutionEnvironment env = StreamExecutionEnvironment.getExecutionEnvironment();
    env.setRuntimeMode(RuntimeExecutionMode.BATCH);
    env.getConfig().enableObjectReuse();
    env.fromSource(
            FileSource.forRecordStreamFormat(new TextLineInputFormat(), new Path(args[0])).build(),
            WatermarkStrategy.noWatermarks(),
            "chat")
        .map(FlinkCounts::parse)
        .returns(Types.TUPLE(Types.STRING, Types.STRING, Types.STRING))
        .keyBy(message -> message.f0, Types.STRING)
        .reduce((first, copy) -> first)
        .flatMap(
            (Tuple3<String, String, String> message, Collector<Tuple2<String, Long>> out) -> {
              out.collect(Tuple2.of("messages " + message.f1, 1L));
              for (String word : message.f2.split(" ")) {
                if (emotes.contains(word)) out.collect(Tuple2.of("emotes " + message.f1 + " " + word, 1L));
              }
            })
        .returns(Types.TUPLE(Types.STRING, Types.LONG))
        .keyBy(count -> count.f0, Types.STRING)
        .sum(1)
        .map(count -> count.f0 + " " + count.f1)
        .sinkTo(FileSink.forRowFormat(new Path(args[2]), new SimpleStringEncoder<String>()).build());
    env.execute();
  }
}
