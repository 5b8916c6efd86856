// Sizes and times as people read them.

/** Such as `812.4 MB` or `1.5 GB`. */
export function describeBytes(bytes: number): string {
	const [scale, unit] = bytes >= 1e12 ? [1e12, 'TB'] : bytes >= 1e9 ? [1e9, 'GB'] : [1e6, 'MB'];
	return `${(bytes / scale).toFixed(1)} ${unit}`;
}

/** Such as `0:07` or `1:15:00`. */
export function describeDuration(ms: number): string {
	const seconds = Math.round(ms / 1000);
	const [hours, minutes] = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60];
	const padded = (count: number): string => String(count).padStart(2, '0');
	return `${hours ? `${hours}:${padded(minutes)}` : minutes}:${padded(seconds % 60)}`;
}

/** A time since 1970 in this machine's time zone, such as `2026-03-14 09:15:00`. */
export function describeTime(time: number): string {
	const local = new Date(time - new Date(time).getTimezoneOffset() * 60_000);
	return local.toJSON()?.slice(0, 19).replace('T', ' ') ?? '';
}
