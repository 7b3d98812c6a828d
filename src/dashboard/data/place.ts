import { useEffect } from 'preact/hooks';

/** The link by which a person left the page, and how far down the window it was. */
interface Place {
  href?: string | null;
  top: number;
  scrollY: number;
}

function remember({ target }: MouseEvent): void {
  const link = (target as Element).closest('a');
  if (!link) return;
  const place: Place = { href: link.getAttribute('href'), top: link.getBoundingClientRect().top, scrollY };
  history.replaceState({ place }, '');
}

/** Back returns to the row that was opened. A browser cannot do that for rows that are yet to be loaded. */
export function usePlace(address: string, isLoaded: boolean): void {
  useEffect(() => {
    if (!isLoaded) return;
    const place = (history.state as { place?: Place } | null)?.place;
    if (place) {
      const link = document.querySelector<HTMLElement>(`tbody a[href="${CSS.escape(place.href ?? '')}"]`);
      link?.focus({ preventScroll: true });
      // Newer calls may have pushed the row down.
      scrollTo(0, link ? scrollY + link.getBoundingClientRect().top - place.top : place.scrollY);
    }
    addEventListener('click', remember, true);
    return () => removeEventListener('click', remember, true);
  }, [address, isLoaded]);
}
