import type { PipelineProto, Root } from '../../beam/sdk.js';
import { ChatbeamError, UncheckedError } from '../../model/errors.js';
import { schemeOf } from '../../model/urls.js';
import { destinationsOf } from '../../sinks/outputs.js';
import { checkImageStarts } from '../dataflow/checks.js';
import { planSubmission, type Plan } from '../dataflow/index.js';
import { endsOf, type Ends } from '../dataflow/plan.js';
import type { RunOptions, RunSettings } from '../run-options.js';
import { buildPipeline } from '../run-pipeline.js';
import { Access, checkCredentials, isReal } from './access.js';
import { endChecks } from './ends.js';
import { engineChecks } from './engines.js';
import { examine, examineAll, hasFailed, type Checks, type Finding } from './findings.js';
import { actingAs, apisOf, needsOf, type Need } from './needs.js';
import { checkPruning } from './pruning.js';

/** Google's machine types with Arm processors. */
const ARM_MACHINE = /^(t2a|c4a|n4a)-/;

export interface DoctorOptions extends RunOptions {
  offline?: boolean;
  /** Set if Google's sentiment is used, with the project that it is billed to. */
  language?: { project?: string };
}

export interface Diagnosis {
  findings: Finding[];
  /** What the smoke test needs. It is absent if the checks could not begin. */
  setting?: { access: Access; plan?: Plan; project?: string };
}

/** Checks what a run of this graph would need. It changes nothing, and nothing that it asks is billed by the scan. */
export async function diagnose(build: (root: Root) => void, options: DoctorOptions): Promise<Diagnosis> {
  let run: Awaited<ReturnType<typeof describeRun>> | undefined;
  const findings = [
    await examine('Pipeline and options', async () => void (run = await describeRun(build, options))),
  ];
  if (!run) return { findings: [...findings, skipped('Correct the options first.')] };
  const { ends, needs, plan, proto, settings } = run;

  let member: string | undefined;
  const services = [
    ...needs.map(({ service }) => service),
    ...(options.language ? (['language'] as const) : []),
  ];
  if (services.length > 0) {
    const signedIn = await examine('Credentials', async () => {
      if (!services.some(isReal) && !process.env.GOOGLE_APPLICATION_CREDENTIALS)
        throw new UncheckedError('Every Google service of this run is a stand-in, which takes none.');
      member = await checkCredentials();
    });
    findings.push(signedIn);
    if (hasFailed(signedIn)) return { findings: [...findings, skipped('Sign in first.')] };
  }

  const access = new Access(options.offline === true, member, plan);
  const datasets = ends.outputs.filter((url) => schemeOf(url) === 'bigquery');
  findings.push(
    ...(await examineAll({
      ...apiChecks(needs, access),
      ...(options.language &&
        !options.language.project && {
          'API language': () =>
            Promise.reject(new UncheckedError('Name the project to bill with --project.')),
        }),
      ...endChecks(ends, settings.runner),
      ...(plan ? dataflowChecks(plan) : engineChecks(proto, settings)),
      ...roleChecks(needs, access, plan),
      ...Object.fromEntries(
        datasets.map((url) => [`A filter on day prunes ${url}`, () => checkPruning(url)]),
      ),
    })),
  );
  const project = needs.find(({ resource }) => resource.project)?.resource.project;
  return { findings, setting: { access, plan, project } };
}

const skipped = (detail: string): Finding => ({ name: 'Everything else', status: 'unchecked', detail });

async function describeRun(
  build: (root: Root) => void,
  options: DoctorOptions,
): Promise<{ ends: Ends; needs: Need[]; plan?: Plan; proto: PipelineProto; settings: RunSettings }> {
  const { pipeline, settings } = await buildPipeline(build, options);
  const plan = settings.runner === 'dataflow' ? await planSubmission(pipeline, settings) : undefined;
  if (settings.runner !== 'direct' && destinationsOf(pipeline).some(({ outputs }) => outputs.length === 0))
    throw new ChatbeamError('Only the direct runner has a DuckDB store. Name an output with --out.');
  const ends = endsOf(pipeline);
  return {
    ends,
    needs: needsOf(ends, plan, options.language?.project),
    plan,
    proto: pipeline.getProto(),
    settings,
  };
}

function apiChecks(needs: Need[], access: Access): Checks {
  const checks: Checks = {};
  for (const need of needs) {
    const { project } = need.resource;
    for (const api of project ? apisOf(need) : [])
      checks[`API ${api} in ${project}`] = () => access.checkApi(need.service, api, project!);
  }
  return checks;
}

function roleChecks(needs: Need[], access: Access, plan?: Plan): Checks {
  const checks: Checks = {};
  const nameOf = ({ isOfWorkers, role, resource }: Need): string =>
    `${isOfWorkers ? "The workers'" : 'Your'} ${role} on ${resource.title}`;
  if (plan)
    checks[nameOf(actingAs(''))] = async () => access.checkRole(actingAs(await access.workerAccount()));
  const byResource = new Map(needs.map((need) => [`${nameOf(need)} ${need.resource.name}`, need]));
  for (const need of byResource.values()) {
    const name = nameOf(need);
    checks[checks[name] ? `${name} of ${need.resource.project}` : name] = () => access.checkRole(need);
  }
  return checks;
}

function dataflowChecks({ checks, image, request }: Plan): Checks {
  const isArm = ARM_MACHINE.test(request.environment.workerPools[0].machineType ?? '');
  return { ...checks, Image: () => checkImageStarts(image, isArm ? 'arm64' : 'amd64') };
}
