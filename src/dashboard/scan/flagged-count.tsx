import { useMe } from '../data/me.js';
import { link } from '../data/route.js';
import { canReview, scanCountInWords, useHasScans, useScanCount } from '../data/scans.js';

function Count() {
  const { data: total } = useScanCount('flagged');
  return total ? (
    <a
      class="badge bad to-review"
      href={link('compliance/review')}
      title="Calls in which card data may be spoken"
    >
      {scanCountInWords(total)} <span>to review</span>
    </a>
  ) : null;
}

function CountIfScanned() {
  return useHasScans() ? <Count /> : null;
}

/** Only those who can review ask for it. */
export function FlaggedCount() {
  return canReview(useMe()) ? <CountIfScanned /> : null;
}
