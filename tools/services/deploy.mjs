// The tools that check deploy/. Nothing is served.
import { join } from 'node:path';
import { condaBin, installFromCondaForge } from './conda-forge.mjs';

const PACKAGES = {
  terraform: 'terraform=1.15.5',
  provider: 'terraform-provider-google=7.33.0',
  compose: 'docker-compose=5.5.1',
};

export const deploy = {
  name: 'deploy',
  title: 'Terraform and Docker Compose',
  pins: Object.values(PACKAGES),

  async install({ folder, home, log }) {
    for (const [name, spec] of Object.entries(PACKAGES)) {
      await installFromCondaForge(spec, { folder: join(folder, name), home: join(home, name), log });
    }
  },

  start: async ({ folder }) => ({
    TEST_TERRAFORM: join(condaBin(join(folder, 'terraform')), 'terraform'),
    TEST_TERRAFORM_PROVIDER: join(folder, 'provider', 'env'),
    TEST_COMPOSE: join(condaBin(join(folder, 'compose')), 'docker-compose'),
  }),
};
