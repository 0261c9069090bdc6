import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

export function tsharkFields(pcap: Buffer, filter: string, fields: string[]) {
  const dir = mkdtempSync(join(tmpdir(), 'vflood-test-pcap-'));
  try {
    const file = join(dir, 'capture.pcap');
    writeFileSync(file, pcap);
    const checks = ['-o', 'ip.check_checksum:TRUE', '-o', 'tcp.check_checksum:TRUE'];
    const args = [
      '-n',
      '-r',
      file,
      ...checks,
      '-Y',
      filter,
      '-T',
      'fields',
      ...fields.flatMap((name) => ['-e', name]),
    ];
    const lines = execFileSync('tshark', args, {
      encoding: 'utf8',
      stdio: ['ignore', 'pipe', 'ignore'],
    }).trim();
    return lines.split('\n').map((line) => line.split('\t').map(Number));
  } finally {
    rmSync(dir, { recursive: true });
  }
}
