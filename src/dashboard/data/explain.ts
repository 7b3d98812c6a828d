import { CallreelError } from '../../client/error.js';
import { labelOf } from './labels.js';

/** The API's detail begins with the field's name. */
function complaintAbout(field: string, detail: string): string {
  const complaint = detail.slice(field.length + 1);
  if (field === 'cursor') return 'This page of the list does not exist. Search again.';
  if (field === 'query') return `The search ${complaint}.`;
  if (complaint.startsWith('is not a parameter')) return `There is no filter “${labelOf(field)}”.`;
  return `“${labelOf(field)}” ${complaint}.`;
}

/** Why a request failed, in the words of the page. */
export function explain(error: unknown): string {
  if (!(error instanceof CallreelError)) return 'callreel did not answer.';
  const { code, message, status, problem } = error;
  if (code === 'unexpected_response') return `Something other than callreel answered, with status ${status}.`;
  if (code === 'unauthorized') return 'You are no longer signed in.';
  const { field } = problem;
  const isAboutField = typeof field === 'string' && message.startsWith(`${field} `);
  return isAboutField ? complaintAbout(field, message) : message;
}
