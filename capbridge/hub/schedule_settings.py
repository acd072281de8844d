"""What the bridge sends by itself. All of it is off until the operator turns it on."""

from capbridge.hub.settings import Section


class ScheduleSettings(Section):
    rwt: bool = False
    rmt: bool = False
    amber: bool = False
