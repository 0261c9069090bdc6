import { join } from 'node:path';
import { GUEST_WORK_DIR } from '../../workload.ts';
import { scaleFor } from '../data/scale.ts';
import { EXPORT_NAME, UPLOADED_NAMES } from '../data/stored-files.ts';
import type { FileLoaderConfig } from '../loader/load-files.ts';
import { PORTS } from '../ports.ts';
import { GANESHA } from '../programs.ts';
import { type UploadClaims, verifyUploads } from '../uploads.ts';
import { ownProgram } from './supervisor.ts';
import { FINISHED_KEY, type Stage } from './tier.ts';

/** ganesha needs the first to open files by handle, the second to write in the loader's folders. */
const CAPABILITIES = ['dac_read_search', 'dac_override'];

function ganeshaConfig(root: string, stateDir: string): string {
  return `NFS_CORE_PARAM {
  # Version 4 alone needs no rpcbind.
  Protocols = 4;
  NFS_Port = ${PORTS.files};
  Enable_UDP = false;
  Enable_NLM = false;
  Enable_RQUOTA = false;
  RPC_Ioq_ThrdMax = 8;
  # Version 6 would otherwise insist on CAP_SYS_RESOURCE. Earlier ones warn of the unknown name.
  Allow_Set_Io_Flusher_Fail = true;
}
NFSV4 {
  Graceless = true;
  RecoveryRoot = ${stateDir};
  Only_Numeric_Owners = true;
}
NFS_KRB5 { Active_krb5 = false; }
# It never takes on a caller's identity, so it needs no right to.
VFS { only_one_user = true; }
EXPORT {
  Export_Id = 1;
  Path = ${root};
  Pseudo = /${EXPORT_NAME};
  Access_Type = RW;
  Squash = None;
  SecType = sys;
  Protocols = 4;
  Transports = TCP;
  FSAL { Name = VFS; }
}
`;
}

export async function prepareFiles(stage: Stage): Promise<() => Promise<void>> {
  const { settings, guest, context, supervisor } = stage;
  const root = join(GUEST_WORK_DIR, EXPORT_NAME);
  await guest.reuseFolder(EXPORT_NAME, `${scaleFor(settings.users).users}`, async () => {
    await supervisor.makeFolder(EXPORT_NAME);
    const config: FileLoaderConfig = { root, users: settings.users };
    await supervisor.run(ownProgram('the file loader', 'loader/load-files.js', config));
  });
  const earlierUploads = ['find', root, '-name', UPLOADED_NAMES, '-delete'];
  await supervisor.run({ name: 'removing earlier uploads', argv: earlierUploads });
  // Otherwise the first upload's COMMIT would wait for this part of the journal.
  await supervisor.run({ name: 'saving the file store', argv: ['sync', root] });

  const stateDir = await supervisor.makeFolder('ganesha');
  const configFile = await supervisor.writeConfig('ganesha.conf', ganeshaConfig(root, stateDir));
  const logging = ['-L', 'STDERR', '-N', 'NIV_WARN'];
  const argv = [GANESHA, '-F', ...logging, '-f', configFile, '-p', `${stateDir}/pid`];
  await supervisor.serve(
    { name: 'ganesha', argv, capabilities: CAPABILITIES, trouble: /:(FSAL|EXPORT) :CRIT/ },
    PORTS.files,
  );

  return async (): Promise<void> => {
    const claims = await context.waitFor<UploadClaims>(FINISHED_KEY);
    const files = await verifyUploads(join(guest.workDir, EXPORT_NAME), claims);
    context.record({
      observations: { uploadedFiles: { values: [files], better: 'higher', centre: 'mean' } },
    });
  };
}
