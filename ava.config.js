export default {
	files: process.env.TEST_ARM ? ['test/arm/*.test.js'] : ['test/**/*.test.js', '!test/arm/**'],
	workerThreads: false,
	timeout: '8m',
	concurrency: 4,
};
