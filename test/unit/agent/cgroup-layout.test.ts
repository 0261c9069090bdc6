import { describe, expect, it } from 'vitest';
import {
  distinctHierarchies,
  parseCgroupLayout,
} from '../../../agents/linux/cgroup/cgroup-layout.ts';

const v1 = (controllers, root = '/') =>
  `30 25 0:27 ${root} /sys/fs/cgroup/${controllers} rw shared:9 - cgroup cgroup rw,${controllers}`;
const v2 = (dir, root = '/') =>
  `26 25 0:23 ${root} ${dir} rw shared:5 - cgroup2 cgroup2 rw,nsdelegate`;
const layoutOf = (mounts, memberships) =>
  parseCgroupLayout(`${mounts.join('\n')}\n`, `${memberships.join('\n')}\n`);
const ownDirs = (layout) => distinctHierarchies(layout).map(({ ownDir }) => ownDir);

describe('the cgroup layout', () => {
  it('uses one tree under pure v2', () => {
    const layout = layoutOf([v2('/sys/fs/cgroup')], ['0::/user.slice/session-3.scope']);
    expect(layout.kind).toBe('v2');
    expect(ownDirs(layout)).toEqual(['/sys/fs/cgroup/user.slice/session-3.scope']);
  });

  it('freezes through v2 and limits through v1 on a hybrid machine', () => {
    const mounts = [
      v2('/sys/fs/cgroup/unified'),
      v1('cpuset'),
      v1('cpu,cpuacct'),
      v1('memory'),
      v1('freezer'),
    ];
    const layout = layoutOf(mounts, [
      '5:cpuset:/x',
      '4:freezer:/',
      '3:memory:/m',
      '2:cpu,cpuacct:/c',
      '0::/u',
    ]);
    expect(layout.kind).toBe('hybrid');
    expect(ownDirs(layout)).toEqual([
      '/sys/fs/cgroup/unified/u',
      '/sys/fs/cgroup/cpu,cpuacct/c',
      '/sys/fs/cgroup/memory/m',
    ]);
  });

  it("finds a container's own cgroup where only that part is mounted", () => {
    const mounts = [v1('freezer', '/docker/abc'), v1('cpu,cpuacct', '/docker/abc')];
    const layout = layoutOf(mounts, ['4:freezer:/docker/abc', '2:cpu,cpuacct:/docker/abc']);
    expect(layout).toMatchObject({ kind: 'v1', memory: undefined });
    expect(ownDirs(layout)).toEqual(['/sys/fs/cgroup/freezer', '/sys/fs/cgroup/cpu,cpuacct']);
  });

  it('looks past the child into which its processes were moved', () => {
    expect(ownDirs(layoutOf([v2('/sys/fs/cgroup')], ['0::/vflood-displaced']))).toEqual([
      '/sys/fs/cgroup',
    ]);
  });

  it('says so when nothing can freeze', () => {
    expect(() => layoutOf([v1('memory')], ['3:memory:/'])).toThrow('freezer');
  });
});
