import { randomBytes } from 'node:crypto';
import { hostname } from 'node:os';
import type Docker from 'dockerode';
import { hasDockerStatus } from '../../util/docker-client.ts';
import type { ContainerView } from './scaling-policy.ts';

/** Its value is the Compose project, which tells testbeds on one engine apart. */
const OWNER_LABEL = 'vflood.autoscaled-for';
const PROJECT_LABEL = 'com.docker.compose.project';
const SERVICE_LABEL = 'com.docker.compose.service';
const TEMPLATE_SERVICE = 'agent';
const STOP_GRACE_SEC = 10;

/**
 * The agent containers that the autoscaler has started for one Compose project. Each is a copy of a
 * container of the project's `agent` service, so the compose files stay the one place that says
 * what an agent is and may do.
 */
export class AgentContainers {
  private constructor(
    private readonly docker: Docker,
    private readonly project: string,
  ) {}

  /** For the project whose container this process runs in. */
  static async ofOwnProject(docker: Docker): Promise<AgentContainers> {
    const self = await docker
      .getContainer(hostname())
      .inspect()
      .catch((error: unknown): undefined => {
        if (!hasDockerStatus(error, 404)) throw error;
      });
    const project = self?.Config.Labels[PROJECT_LABEL];
    if (!project) {
      throw new Error(
        'autoscaling works only in a container that Compose started; use compose/autoscale.yml',
      );
    }
    return new AgentContainers(docker, project);
  }

  async list(): Promise<ContainerView[]> {
    const containers = await this.withLabels(`${OWNER_LABEL}=${this.project}`);
    return containers.map(({ Names, State }) => ({
      name: Names[0]?.slice(1) ?? '',
      exited: State === 'exited' || State === 'dead',
    }));
  }

  /** Gives the new container's name. */
  async start(): Promise<string> {
    const { Config, HostConfig, Image } = await this.template();
    const name = `${this.project.slice(0, 40)}-autoscaled-${randomBytes(3).toString('hex')}`;
    const container = await this.docker.createContainer({
      ...(Config as Docker.ContainerCreateOptions),
      name,
      Image,
      Hostname: '',
      MacAddress: '',
      Env: [
        ...Config.Env.filter((variable) => !variable.startsWith('VFLOOD_NAME=')),
        `VFLOOD_NAME=${name}`,
      ],
      // Outside the project, or Compose would count it in `--scale` and race us in `down`.
      Labels: { [PROJECT_LABEL]: '', [OWNER_LABEL]: this.project },
      HostConfig: { ...HostConfig, RestartPolicy: { Name: 'no' } },
    });
    await container.start().catch(async (error: unknown): Promise<never> => {
      await this.remove(name);
      throw error;
    });
    return name;
  }

  /** The end of what the container wrote, to tell why it failed. */
  async lastWords(name: string): Promise<string> {
    const container = this.docker.getContainer(name);
    const frames = await container.logs({ stdout: true, stderr: true, tail: 1 });
    const frameHeaderBytes = 8;
    return frames.toString('utf8', frameHeaderBytes).trim();
  }

  async remove(name: string): Promise<void> {
    const container = this.docker.getContainer(name);
    const unlessDoneAlready = (error: unknown): void => {
      if (!hasDockerStatus(error, 304, 404, 409)) throw error;
    };
    await container.stop({ t: STOP_GRACE_SEC }).catch(unlessDoneAlready);
    await container.remove({ force: true, v: true }).catch(unlessDoneAlready);
  }

  private async template(): Promise<Docker.ContainerInspectInfo> {
    const [newest] = await this.withLabels(
      `${PROJECT_LABEL}=${this.project}`,
      `${SERVICE_LABEL}=${TEMPLATE_SERVICE}`,
      'com.docker.compose.oneoff=False',
    );
    if (!newest)
      throw new Error(
        `there is no container of the service "${TEMPLATE_SERVICE}" to copy; keep at least one`,
      );
    return this.docker.getContainer(newest.Id).inspect();
  }

  private withLabels(...label: string[]): Promise<Docker.ContainerInfo[]> {
    return this.docker.listContainers({ all: true, filters: { label } });
  }
}
