export function describeBytes(bytes) {
	const [scale, unit] = bytes >= 1e9 ? [1e9, 'gigabyte'] : [1e6, 'megabyte'];
	return (bytes / scale).toLocaleString(undefined, {style: 'unit', unit, maximumFractionDigits: 1});
}

/** Such as `0:07` or `1:15:00`, up to a day. */
export const describeDuration = ms =>
	new Date(Math.round(ms / 1000) * 1000)
		.toJSON()
		?.slice(11, 19)
		.replace(/^(00:)?0?/, '');
