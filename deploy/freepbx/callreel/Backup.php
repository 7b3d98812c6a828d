<?php

namespace FreePBX\modules\Callreel;

/** The module's settings, and the values that it puts back when it is removed. Recordings and keys are not FreePBX's. */
class Backup extends \FreePBX\modules\Backup\BackupBase
{
    public function runBackup($id, $transaction)
    {
        // These hold the settings that the module changes, so they must be restored first.
        foreach (['core', 'callrecording', 'arimanager'] as $module) {
            $this->addDependency($module);
        }
        $this->addConfigs(['settings' => $this->dumpAdvancedSettings(), 'kvstore' => $this->dumpKVStore()]);
    }
}
