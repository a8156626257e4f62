#!/bin/sh
# sh launch.sh RENODE
# Renode's monitor takes the standard streams, so the UARTs get descriptors 3 and 4. Whatever
# Renode says is shown only if it ends before the bridge has finished.
finished=86
log=$NCPEMU_BRIDGES/renode.log

# Renode's settings, history and temporary files go with the run.
export TMPDIR="$NCPEMU_BRIDGES" XDG_CONFIG_HOME="$NCPEMU_BRIDGES"
export DOTNET_CLI_TELEMETRY_OPTOUT=1 DOTNET_EnableDiagnostics=0 DOTNET_TieredPGO=0
export DOTNET_SYSTEM_GLOBALIZATION_INVARIANT=1

# The monitor cannot take every path, and without --console it would open a port.
cd "$NCPEMU_RENODE_SOURCES" || exit 1
"$1" --console --disable-gui --plain start.resc 3<&0 4>&1 </dev/null >"$log" 2>&1
status=$?
[ $status = $finished ] && exit 0
echo "Renode ended with status $status before the run was over. It said:" >&2
head -n 40 "$log" >&2
exit 1
