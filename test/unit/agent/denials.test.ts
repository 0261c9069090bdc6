import { expect, it } from 'vitest';
import { explainDenials } from '../../../agents/linux/denials.ts';

const record = (text: string, unixSec = 100) =>
  `[ 9.1] audit: type=1400 audit(${unixSec}.250:7): ${text}`;
const denied = (fields: string) => record(`apparmor="DENIED" ${fields} pid=9 comm="tool"`);

it.each([
  ['operation="capable" profile="unpriv_bwrap" capname="setuid"', '`capability setuid,`'],
  ['operation="mknod" profile="db" name="/work/a*" denied_mask="c"', '`"/work/a\\*" w,`'],
  ['operation="open" profile="db" name="/work/log" denied_mask="wrac"', '`"/work/log" wr,`'],
  ['operation="exec" profile="db" name="/usr/bin/sh" denied_mask="x"', '`"/usr/bin/sh" ix,`'],
  ['operation="mount" profile="box" name="/newroot/"', '`mount -> "/newroot/",`'],
  ['operation="signal" profile="db" denied_mask="receive"', 'has the details'],
])("AppArmor's %s gets the narrowest rule", (fields, rule) => {
  expect(explainDenials(denied(fields), 100_000)).toEqual([expect.stringContaining(rule)]);
});

it('SELinux is named too', () => {
  const log = record('avc:  denied  { mounton } for pid=9 comm="bwrap" permissive=0');
  expect(explainDenials(log, 0)).toEqual([
    expect.stringMatching(/^SELinux refused bwrap to mounton/),
  ]);
});

it("nothing is blamed that came before, was let through, or was a snap's", () => {
  const log = [
    record('apparmor="DENIED" operation="capable" profile="old" capname="kill"', 90),
    record('avc:  denied  { mounton } for comm="bwrap" permissive=1'),
    denied('operation="capable" profile="snap.firefox" capname="kill"'),
  ];
  expect(explainDenials(log.join('\n'), 100_000)).toEqual([]);
});
