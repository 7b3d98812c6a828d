/**
 * What a FreePBX without the module has, in the shape that FreePBX 17 has it: a b() routine that begins with a NoOp,
 * a hook before each trunk, a global feature, and a queue whose options come from VQ_OPTIONS.
 */
export const FREEPBX_GENERATED = `
[globals](+)
DYNAMIC_FEATURES = theirs

[func-apply-sipheaders]
exten => s,1,NoOp()
exten => s,n,ExecIf($["\${CHANNEL(channeltype)}" = "PJSIP"]?Set(PJSIP_HEADER(add,X-Their-Routine)=ran))
exten => s,n,Return()

[from-pstn]
exten => 100,1,Goto(phones,200,1)
exten => 400,1,Set(QOPTIONS=\${IF($["\${VQ_OPTIONS}" = ""]?t:\${VQ_OPTIONS})})
 same => n,Set(VQ_OPTIONS=)
 same => n,Queue(sales,\${QOPTIONS})

[phones]
exten => 200,1,Dial(PJSIP/agent,20,tb(func-apply-sipheaders^s^1))
exten => _555X.,1,Gosub(macro-dialout-trunk-predial-hook,s,1)
 same => n,Dial(PJSIP/\${EXTEN}@carrier,20,Tb(func-apply-sipheaders^s^1,(1)))
 same => n,Gosub(macro-dialout-trunk-predial-hook,s,1)
 same => n,Dial(PJSIP/\${EXTEN}@backup,20,Tb(func-apply-sipheaders^s^1,(2)))
`;

/** It comes after the custom file. */
export const FREEPBX_DEFAULT_HOOK = `
[macro-dialout-trunk-predial-hook]
exten => s,1,Return()
`;

export const FREEPBX_FEATURES = `
[featuremap](+)
blindxfer = *0
[applicationmap](+)
theirs => *9,self,NoOp
`;

export const QUEUE = `
[sales]
member => Local/200@phones/n
`;

/** An AGI script that waits for one key. */
export const TAKE_PAYMENT = `#!/bin/sh
while read -r line && [ -n "$line" ]; do :; done
echo 'WAIT FOR DIGIT 20000'
read -r line
`;

/** The manual of version 0.1.0 had admins write these two, and they must keep working. */
export const FREEPBX_OVERRIDE = `
[func-apply-sipheaders]
exten => s,1,Gosub(callreel-leg,s,1)
`;

export const FREEPBX_CUSTOM = `
[from-pstn-recorded]
exten => _[+0-9s]!,1,Gosub(callreel-inbound,s,1)
 same => n,Set(VQ_OPTIONS=tb(callreel-leg^s^1))
 same => n,Goto(from-pstn,\${EXTEN},1)

[macro-dialout-trunk-predial-hook]
exten => s,1,Gosub(callreel-outbound,s,1)
 same => n,Return()
`;
