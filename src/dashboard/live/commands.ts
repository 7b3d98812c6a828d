import { useMutation } from '@tanstack/preact-query';
import { api } from '../data/api.js';
import { explain } from '../data/explain.js';
import type { Live } from '../data/live.js';
import type { Call } from '../data/types.js';

const DEADLINE_MS = 8000;

export type Command = 'pause' | 'lock' | 'resume' | 'force';

export const resumes = (command?: Command) => command === 'resume' || command === 'force';

/** It never falls in the life of a call, so it tells which of two views is the later. */
const progress = ({ recording }: Call) =>
  recording.pauses.reduce((sum, pause) => sum + (pause.endedAt ? 2 : 1), 0) +
  (recording.state === 'stopped' ? 1 : 0);

async function ask(id: string, command: Command): Promise<{ at: number; call?: Call; failure?: string }> {
  const client = api(AbortSignal.timeout(DEADLINE_MS));
  const answer = resumes(command)
    ? client.resume(id, command === 'force' ? { force: true } : {})
    : client.pause(id, command === 'lock' ? { lock: true } : {});
  return answer.then(
    (call) => ({ at: Date.now(), call }),
    (error: unknown) => ({ at: Date.now(), failure: explain(error) }),
  );
}

/** Pauses and resumes one call, and gives it as it is best known. Only the newest command counts. */
export function useCommands(listed: Call, live: Live) {
  const mutation = useMutation({
    mutationFn: (command: Command) => ask(listed.id, command),
    onSettled: live.reload,
  });
  const { variables: command, data: outcome, isPending } = mutation;
  const answer = outcome?.call;
  const isListOlder = outcome !== undefined && (live.data?.at ?? 0) < outcome.at;
  return {
    call: answer && isListOlder && progress(answer) > progress(listed) ? answer : listed,
    command,
    isPending,
    failure: outcome?.failure,
    /** A command that failed may have been carried out, so what was known before it is out of date. */
    isInDoubt: isListOlder && !answer,
    /** The start of the pause that a resume has left in place, since it is somebody else's too. */
    othersPause: resumes(command) && answer?.recording.pauses.find(({ endedAt }) => !endedAt)?.startedAt,
    dismiss: mutation.reset,
    send: (next: Command) => {
      // A pause waits for nothing. A resume never overtakes one.
      if (!isPending || (!resumes(next) && next !== command)) mutation.mutate(next);
    },
  };
}
