export type RecordingErrorCode =
  | 'call_not_found'
  | 'note_not_found'
  | 'finding_not_found'
  | 'nothing_to_review'
  | 'already_reviewed'
  | 'recording_flagged'
  | 'under_hold'
  | 'retention_suspended'
  | 'unexpected_count'
  | 'recording_absent'
  | 'recording_deleted'
  | 'recording_not_ready'
  | 'recording_missing'
  | 'recording_damaged'
  | 'key_missing'
  | 'storage_unavailable'
  | 'several_holds'
  | 'too_many_attributes'
  | 'too_many_notes'
  | 'too_many_holds'
  | 'too_many_tags';

export class RecordingError extends Error {
  constructor(
    readonly code: RecordingErrorCode,
    message: string,
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}

export const noSuchCall = () => new RecordingError('call_not_found', 'There is no call with this id.');
export const recordingFlagged = () =>
  new RecordingError('recording_flagged', 'The recording may hold card data. An admin must review it first.');
export const underHold = () => new RecordingError('under_hold', 'The call is under a legal hold.');
