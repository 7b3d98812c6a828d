import type { Command } from 'commander';
import { AgeKeys } from '../recordings/encryption.js';
import { AuditCheckpoint } from '../audit/checkpoint.js';
import { Trust } from '../audit/signing-key.js';
import { RecordingReader } from '../recordings/read.js';
import { verify } from '../evidence/verify.js';
import { PendingDeletes } from '../recordings/pending-deletes.js';
import { ErasedList } from '../recordings/erasure/erased-list.js';
import { withBackend } from './installation.js';
import { type Configured, configuredCommand } from './command.js';

export function verifyCommand(): Command {
  return configuredCommand('verify')
    .description('check every recording, its manifest and the audit log; exit 1 and name what is wrong')
    .option('--json', 'print one JSON object in place of lines')
    .action(({ config, json }: Configured & { json?: true }) =>
      withBackend(config, async ({ database, storage, storages }, { dataDir, keysDir }) => {
        const recordingReader = new RecordingReader(storage, new AgeKeys(keysDir));
        const [trust, checkpoint] = [await Trust.load(keysDir), new AuditCheckpoint(dataDir, database)];
        const findings: { subject: string; fault: string }[] = [];
        let faults = 0;
        const verified = await verify(
          {
            database,
            storage,
            recordingReader,
            trust,
            checkpoint,
            erasedList: new ErasedList(dataDir),
            storages,
            pendingDeletes: new PendingDeletes(database, storages),
          },
          (subject, fault) => {
            faults++;
            if (json) findings.push({ subject, fault });
            else console.log(`${subject}: ${fault}`);
          },
        );

        const { calls, recordings, auditEntries, unsigned } = verified;
        const waiting = unsigned > 0 ? `, ${unsigned} not signed yet` : '';
        const summary = `Checked ${calls} calls${waiting}, ${recordings} recordings and ${auditEntries} audit entries`;
        console.log(
          json ? JSON.stringify({ ...verified, findings }) : `${summary}: ${faults || 'no'} faults.`,
        );
        if (faults > 0) process.exitCode = 1;
      }),
    );
}
