// Fetches jars through Maven itself, so that the mirrors and proxies in a user's settings apply.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { findProgram, run } from './programs.mjs';

const COPY = 'org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy-dependencies';

export function findJava() {
  return findProgram({
    name: 'Java',
    commands: ['java'],
    args: ['--version'],
    least: '17.0',
    site: 'https://adoptium.net/',
  });
}

function findMaven() {
  return findProgram({
    name: 'Maven',
    commands: ['mvn'],
    args: ['--batch-mode', '--version'],
    least: '3.6',
    site: 'https://maven.apache.org/',
  });
}

/** Copies `artifacts`, each `GROUP:ARTIFACT:VERSION`, and all that they need to run, into `folder`/lib. */
export function fetchJars(artifacts, { folder, log }) {
  const element = (name, content) => `<${name}>${content}</${name}>`;
  const coordinates = (artifact) =>
    artifact
      .split(':')
      .map((part, index) => element(['groupId', 'artifactId', 'version'][index], part))
      .join('');
  const dependencies = artifacts.map((artifact) => element('dependency', coordinates(artifact)));
  const project = [
    element('modelVersion', '4.0.0'),
    coordinates('chatbeam:service:1'),
    element('dependencies', dependencies.join('\n')),
  ];
  writeFileSync(join(folder, 'pom.xml'), element('project', project.join('\n')));
  const args = [
    '--batch-mode',
    '--strict-checksums',
    COPY,
    '-DincludeScope=runtime',
    '-DoutputDirectory=lib',
  ];
  return run(findMaven(), args, { cwd: folder, log });
}

/** The class path of the jars that `fetchJars` put in a folder. */
export function classPath(folder) {
  return join(folder, 'lib', '*');
}
