const family = (prefix: string, names: string) => names.split(/\s+/).map((name) => `${prefix}_${name}`);

/** What the lab's Asterisk loads, where its version has them. Nothing here opens a port of its own accord. */
export const labModules = [
  'pbx_config',
  'pbx_spool',
  'chan_pjsip',
  'chan_bridge_media',
  ...family(
    'res',
    `pjproject pjsip sorcery_astdb sorcery_config sorcery_memory rtp_asterisk timing_timerfd http_websocket
     websocket_client ari stasis agi speech parking musiconhold clioriginate convert`,
  ),
  ...family(
    'res_pjsip',
    `session sdp_rtp pubsub refer dtmf_info caller_id diversion header_funcs rfc3326 logger listener
     authenticator_digest outbound_authenticator_digest endpoint_identifier_ip endpoint_identifier_user`,
  ),
  ...family('res_ari', 'model applications asterisk bridges channels endpoints events playbacks recordings'),
  ...family('res_stasis', 'answer playback recording snoop'),
  ...family(
    'app',
    `dial queue mixmonitor playback playtones stack userevent read exec while verbose directed_pickup senddtmf
     originate echo stasis chanspy channelredirect softhangup transfer waituntil confbridge`,
  ),
  ...family('bridge', 'simple native_rtp softmix holding builtin_features'),
  ...family(
    'func',
    `base64 callerid cdr channel config cut db devstate dialplan env frame_trace global groupcount hangupcause jitterbuffer
     lock logic math md5 module pjsip_endpoint rand sha1 sprintf strings talkdetect timeout uri version volume`,
  ),
  ...family('codec', 'ulaw alaw a_mu g722 gsm resample'),
  ...family('format', 'sln wav pcm gsm wav_gsm'),
];
