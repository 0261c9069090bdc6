import { NetworkNamespace } from '../agents/linux/network-namespace.ts';
import type { Teardown } from '../util/teardown.ts';

/** Room for a guest's 1500 bytes inside VXLAN. */
const UNDERLAY_MTU = 9000;

/** A namespace that stands for one. */
export interface Machine {
  namespace: NetworkNamespace;
  address: string;
}

/** A switch apart from the real machine's network. Gives the way to add machines to it. */
export async function createSwitch(
  teardown: Teardown,
  mtu = UNDERLAY_MTU,
): Promise<(count: number) => Promise<Machine[]>> {
  function createNamespace(): NetworkNamespace {
    const namespace = NetworkNamespace.create();
    teardown.add(() => namespace.close());
    namespace.setSysctls({ 'ipv6/conf/default/disable_ipv6': 1 });
    return namespace;
  }

  const switchNamespace = createNamespace();
  await switchNamespace.batch('ip', [`link add switch mtu ${mtu} up type bridge`]);
  let ports = 0;
  return async (count: number): Promise<Machine[]> => {
    const machines = Array.from({ length: count }, () => {
      const port = ++ports;
      return { port, namespace: createNamespace(), address: `10.76.0.${port}` };
    });
    await switchNamespace.batch(
      'ip',
      machines.flatMap(({ namespace, port }) => [
        `link add port${port} mtu ${mtu} type veth ` +
          `peer name eth0 mtu ${mtu} netns ${namespace.path}`,
        `link set port${port} master switch up`,
      ]),
    );
    for (const { namespace, address } of machines) {
      await namespace.batch('ip', [
        'link set lo up',
        `address add ${address}/24 dev eth0`,
        'link set eth0 up',
      ]);
    }
    return machines;
  };
}
