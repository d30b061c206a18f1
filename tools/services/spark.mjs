import { jobServerService } from './job-server.mjs';

export const spark = jobServerService('spark', 'Apache Spark', ['spark/jar-list']);
