import { runTool } from './tool.ts';

/* What AppArmor or SELinux refused, from the kernel's own records, and the rule that would allow it. */

const MOST_DENIALS = 3;
/** The kernel logs them itself unless auditd runs. */
const READ_LOGS = `{ dmesg; tail -n 2000 /var/log/audit/audit.log; } 2>/dev/null |
  grep -aE 'apparmor="DENIED"|avc: +denied' | tail -n 200`;
/** A record's time comes from a coarse clock. */
const CLOCK_SLACK_MS = 20;

function fieldsOf(record: string): Record<string, string | undefined> {
  return Object.fromEntries(
    [...record.matchAll(/(\w+)="([^"]*)"/g)].map((match) => match.slice(1)),
  );
}

function ruleFor({
  capname,
  name,
  denied_mask: mask = '',
  operation,
}: ReturnType<typeof fieldsOf>): string | undefined {
  if (capname) return `capability ${capname},`;
  if (!name?.startsWith('/')) return undefined;
  const path = `"${name.replace(/[*?[\]{}^\\]/g, '\\$&')}"`;
  if (operation === 'mount') return `mount -> ${path},`;
  if (!/^[rwacdklmx]+$/.test(mask)) return undefined;
  // In a rule, w also allows appending, creating and deleting (apparmor.d(5)).
  return `${path} ${[...new Set(mask.replace(/[acd]/g, 'w'))].join('').replace('x', 'ix')},`;
}

function explain(record: string): string[] {
  const fields = fieldsOf(record);
  const { apparmor, profile = '', comm, operation, name, capname } = fields;
  if (!apparmor) {
    const access = /denied +\{ (.*?) \}/.exec(record)?.[1];
    return record.includes('permissive=1')
      ? []
      : [
          `SELinux refused ${comm} to ${access}; \`ausearch -m avc -ts recent | audit2allow\` gives the rule.`,
        ];
  }
  // Snaps are refused things all day long, and none is ours.
  if (profile.startsWith('snap')) return [];
  const rule = ruleFor(fields);
  const refused = [operation, capname ?? name].filter(Boolean).join(' ');
  const remedy = rule
    ? `To allow just that, add \`${rule}\` to it, in /etc/apparmor.d/local, and reload AppArmor.`
    : '`dmesg | grep DENIED` has the details.';
  return [`AppArmor's profile ${profile} refused ${comm}: ${refused}. ${remedy}`];
}

/** A sentence or two for each of the last denials in `log` since that time. */
export function explainDenials(log: string, sinceUnixMs: number): string[] {
  const recent = log.split('\n').filter((record) => {
    const unixSec = Number(/audit\((\d+\.\d+):/.exec(record)?.[1]);
    return unixSec * 1000 >= sinceUnixMs - CLOCK_SLACK_MS;
  });
  return [...new Set(recent.flatMap(explain))].slice(-MOST_DENIALS);
}

export async function denialsSince(unixMs: number): Promise<string[]> {
  return explainDenials(await runTool('sh', ['-c', READ_LOGS]).catch(() => ''), unixMs);
}
