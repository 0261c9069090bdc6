import { NetworkNamespace } from '../agents/linux/network-namespace.ts';
import type { Teardown } from '../util/teardown.ts';

/** Room for the headers around a guest's largest jumbo frame. */
const UNDERLAY_MTU = 9216;

export interface Machine {
  namespace: NetworkNamespace;
  address: string;
}

/** Namespaces that stand for machines on one switch, apart from the real machine's network. */
export async function createMachines(
  count: number,
  teardown: Teardown,
  mtu = UNDERLAY_MTU,
): Promise<Machine[]> {
  function createNamespace(): NetworkNamespace {
    const namespace = NetworkNamespace.create();
    teardown.add(() => namespace.close());
    namespace.setSysctls({ 'ipv6/conf/default/disable_ipv6': 1 });
    return namespace;
  }

  const switchNamespace = createNamespace();
  const machines = Array.from({ length: count }, (_, index) => ({
    namespace: createNamespace(),
    address: `10.76.0.${index + 1}`,
  }));
  // The switch has no firewall, and would only pay for the hooks.
  switchNamespace.setSysctls({ 'bridge/bridge-nf-call-iptables': 0 });
  await switchNamespace.batch('ip', [
    `link add switch mtu ${mtu} up type bridge`,
    ...machines.flatMap(({ namespace }, index) => [
      `link add port${index} mtu ${mtu} type veth ` +
        `peer name eth0 mtu ${mtu} netns ${namespace.path}`,
      `link set port${index} master switch up`,
    ]),
  ]);
  for (const { namespace, address } of machines) {
    await namespace.batch('ip', [
      'link set lo up',
      `address add ${address}/24 dev eth0`,
      'link set eth0 up',
    ]);
  }
  return machines;
}
