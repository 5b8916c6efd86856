/** What the arguments that several commands share may be, for help, the man page and the reference. */
export const argumentForms: Record<string, string> = {
	NODE: 'An index from `peers`, a name (`camera:0`, or just `camera`), HOST:PORT, or `local`',
	DEVICE: 'An index, a path, all or part of a card name, or the id that `--json` shows',
	CONTROL: "An id, or the control's `v4l2-ctl` name. The names from before and after Linux 5.16 both work",
	VALUE:
		"A number, a menu item's name, `on`, `off`, `default`, `min`, `max`, a percentage, `+=N` or `-=N`. For a menu, a number is the item's index",
	STREAM: 'A stream id, from 0 to 65535',
	SOURCE:
		'`/dev/videoN` or a symbolic link to the device; `test:bars`, `ramp`, `grid`, `ball` or `noise`; `file:PATH`; `recording:NAME`; `screen:MONITOR` or `screen:X,Y,WxH`; a name from the config; a DEVICE, but not an index where a number is a stream id; `@NODE/SOURCE`',
	FORMAT:
		"A numeric code, or `mjpeg`, `h264`, `qoi`, `raw` or `zstd`. 0 means MJPEG. `copy` is the source's own codec, but MJPEG for a picture that `size=` shrinks or whose pixel format the protocol lacks",
	'HOST PORT': 'Also HOST:PORT, or `@NODE`, which follows that node to a new address',
};
