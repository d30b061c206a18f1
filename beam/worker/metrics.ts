import type { MonitoringInfo } from 'apache-beam/proto/metrics';
import type { MetricsContainer } from 'apache-beam/worker/metrics';

const SUM_TYPE = 'beam:metrics:sum_int64:v1';

/** The namespace of steps' counters among a job's Beam metrics. */
const NAMESPACE = 'chatbeam';

export function counterMetric(transformId: string, name: string, value: number): MonitoringInfo {
  const labels = { PTRANSFORM: transformId, NAMESPACE, NAME: name };
  return { urn: 'beam:metric:user:sum_int64:v1', type: SUM_TYPE, labels, payload: varints(value) };
}

/** The totals of the steps' counters among a job's metrics. */
export function countersIn(metrics: MonitoringInfo[]): Map<string, number> {
  const counters = new Map<string, number>();
  for (const { type, labels, payload } of metrics) {
    if (type !== SUM_TYPE || labels.NAMESPACE !== NAMESPACE) continue;
    const value = payload.reduceRight((sum, byte) => (sum << 7n) | BigInt(byte & 0x7f), 0n);
    counters.set(labels.NAME, (counters.get(labels.NAME) ?? 0) + Number(BigInt.asIntN(64, value)));
  }
  return counters;
}

/** How far a source has read, by which a runner chooses when to split. */
export function readIndexMetric(transformId: string, index: number): MonitoringInfo {
  const labels = { PTRANSFORM: transformId };
  return { urn: 'beam:metric:data_channel:read_index:v1', type: SUM_TYPE, labels, payload: varints(index) };
}

/** Element counts and stock DoFns' metrics, with the label and the encodings that the Fn API specifies. */
export function stockMetrics(container: MetricsContainer): MonitoringInfo[] {
  return [...container.metrics.values()]
    .filter((cell) => cell.is_set)
    .map((cell) => {
      const info = cell.toEmptyMonitoringInfo();
      const { TRANSFORM, ...labels } = info.labels;
      if (TRANSFORM) Object.assign(labels, { PTRANSFORM: TRANSFORM, NAMESPACE });
      const value = cell.value.extract();
      const payload =
        typeof value === 'number' ? varints(value) : varints(value.count, value.sum, value.min, value.max);
      return { ...info, labels, payload };
    });
}

/** The container's own `reset` leaves the values, so each bundle would report all earlier ones again. */
export function resetStockMetrics(container: MetricsContainer): void {
  container.reset();
  for (const cell of container.metrics.values()) cell.value.reset();
}

/** The short ids under which a worker reports metrics, and which the runner asks it to explain. */
export class ShortIds {
  private readonly ids = new Map<string, string>();
  private readonly infos = new Map<string, MonitoringInfo>();

  /** Metrics in both forms, since runners differ in which they read. */
  report(monitoringInfos: MonitoringInfo[]): {
    monitoringInfos: MonitoringInfo[];
    monitoringData: Record<string, Uint8Array>;
  } {
    const monitoringData = Object.fromEntries(monitoringInfos.map((info) => [this.idOf(info), info.payload]));
    return { monitoringInfos, monitoringData };
  }

  explain(ids: string[]): Record<string, MonitoringInfo> {
    return Object.fromEntries(ids.filter((id) => this.infos.has(id)).map((id) => [id, this.infos.get(id)!]));
  }

  private idOf(info: MonitoringInfo): string {
    const key = JSON.stringify([info.urn, info.labels]);
    let id = this.ids.get(key);
    if (id === undefined) {
      this.ids.set(key, (id = `m${this.ids.size}`));
      this.infos.set(id, { ...info, payload: new Uint8Array() });
    }
    return id;
  }
}

/** Beam's 64-bit varints. The SDK's coder for them writes 32 bits. */
function varints(...values: number[]): Uint8Array {
  const bytes: number[] = [];
  for (const value of values) {
    let rest = BigInt.asUintN(64, BigInt(Number.isFinite(value) ? Math.round(value) : 0));
    for (; rest > 0x7fn; rest >>= 7n) bytes.push(Number(rest & 0x7fn) | 0x80);
    bytes.push(Number(rest));
  }
  return Uint8Array.from(bytes);
}
