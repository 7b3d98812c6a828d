<?php

namespace FreePBX\modules\Callreel;

/** FreePBX installs the module afresh before it runs this, and applies the configuration afterwards. */
class Restore extends \FreePBX\modules\Backup\RestoreBase
{
    public function runRestore()
    {
        $this->importAll($this->getConfigs());
    }
}
