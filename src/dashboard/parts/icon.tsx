const PATHS = {
  live: 'M3 12h4l3-8 4 16 3-8h4',
  calls: 'M8 6h13M8 12h13M8 18h13M3.5 6h0M3.5 12h0M3.5 18h0',
  quality: 'M5 20v-7M12 20V4M19 20V9',
  inbound: 'M17 7 7 17m0-8v8h8',
  outbound: 'M7 17 17 7M9 7h8v8',
  pause: 'M9 5v14M15 5v14',
  play: 'M8 5v14l11-7z',
  download: 'M12 4v11m-5-4 5 5 5-5M5 20h14',
  alert: 'M12 4 2.5 20h19zM12 10v4m0 3h0',
  check: 'm5 12.5 4.5 4.5L19 7',
  close: 'M6 6l12 12M18 6 6 18',
  search: 'M11 4a7 7 0 1 0 0 14 7 7 0 0 0 0-14m9 16-4-4',
  zoomIn: 'M11 4a7 7 0 1 0 0 14 7 7 0 0 0 0-14m9 16-4-4M8 11h6m-3-3v6',
  zoomOut: 'M11 4a7 7 0 1 0 0 14 7 7 0 0 0 0-14m9 16-4-4M8 11h6',
  filter: 'M4 7h16M7 12h10M10 17h4',
  theme: 'M20 14.5A8.5 8.5 0 0 1 9.5 4 8.5 8.5 0 1 0 20 14.5',
  compliance: 'M12 3 5 6v6c0 4 3 7.5 7 9 4-1.5 7-5 7-9V6zm-3 9 2.2 2.2L15 10',
  lock: 'M6 11h12v9H6zm2.5 0V7.5a3.5 3.5 0 0 1 7 0V11',
  redact: 'M4 9v6h4l5 4V5L8 9zm13 1 4 4m0-4-4 4',
  link: 'M10 7H8a5 5 0 0 0 0 10h2m4-10h2a5 5 0 0 1 0 10h-2m-5-5h6',
  delete: 'M4 7h16M9 7V4h6v3M6 7l1 13h10l1-13',
  info: 'M12 3a9 9 0 1 0 0 18 9 9 0 0 0 0-18m0 5h0m0 4v4',
  leave: 'M10 4H5v16h5m5-12 4 4-4 4m4-4H9',
};

export type IconName = keyof typeof PATHS;

export function Icon({ name }: { name: IconName }) {
  return (
    <svg class="icon" viewBox="0 0 24 24" aria-hidden="true">
      <path d={PATHS[name]} />
    </svg>
  );
}
