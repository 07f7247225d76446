// Kernels that exercise the backend and the emulator. Some are wrong on purpose.

KERNEL random_words(u64 key, const u32 *counter, u32 *words) {
    const RandomWords drawn = philox(key, counter[0], counter[1], counter[2], counter[3]);
    words[0] = drawn.x, words[1] = drawn.y, words[2] = drawn.z, words[3] = drawn.w;
    const uint2 pair = philox_pair(counter[2], counter[0], counter[1]);
    words[4] = pair.x, words[5] = pair.y;
}

KERNEL uniforms(u64 key, int count, float *values) {
    if (thread_index() >= count) return;
    Random random(key, thread_index(), 0);
    for (int draw = 0; draw < DRAWS; draw++) values[thread_index() * DRAWS + draw] = random.uniform();
}

KERNEL block_sums(const Number *values, Summary *summaries) {
    extern __shared__ Number sums[];
    __shared__ int positive;
    if (threadIdx.x == 0) positive = 0;
    __syncthreads();
    const Number value = values[thread_index()], sum = warp_sum(value);
    const u32 votes = __ballot_sync(ALL_LANES, value > 0);
    if (lane_index() == 0) sums[threadIdx.x / WARP] = sum, atomicAdd(&positive, __popc(votes));
    __syncthreads();
    if (threadIdx.x) return;
    Summary summary = {positive, 0};
    for (int warp = 0; warp < blockDim.x / WARP; warp++) summary.sum += sums[warp];
    summaries[blockIdx.x] = summary;
}

// In each round, every block takes the number of the next.
KERNEL rotate(int *numbers, int rounds, u32 *arrivals) {
    __shared__ int taken;
    for (int round = 0; round < rounds; round++) {
        if (threadIdx.x == 0) taken = numbers[(blockIdx.x + 1) % gridDim.x];
        sync_blocks(arrivals, gridDim.x, blockIdx.x == 0);
        if (threadIdx.x == 1) numbers[blockIdx.x] = taken;
        sync_blocks(arrivals, gridDim.x, blockIdx.x == 0);
    }
}

KERNEL write_at(int *values, int place) { values[place] = 1; }

KERNEL racy(int *seen) {
    __shared__ int value;
    if (threadIdx.x == 0) value = 7;
    seen[threadIdx.x] = value;
}

// Thread `writer` of the grid writes what `reader` reads. Between them all wait for their warp
// (`scope` 1), their block (2) or the grid (3).
KERNEL hand_over(int *values, int writer, int reader, int scope, u32 *arrivals) {
    if (thread_index() == writer) values[0] = 7;
    if (scope == 1) __syncwarp();
    if (scope == 2) __syncthreads();
    if (scope == 3) sync_blocks(arrivals, gridDim.x, blockIdx.x == 0);
    if (thread_index() == reader) values[1] = values[0];
}

KERNEL halve(Number *values) { values[thread_index()] *= Number(0.5); }

KERNEL fast_functions(const float *values, float *exponentials, float *logarithms) {
    const float x = values[thread_index()];
    exponentials[thread_index()] = __expf(-20 * x), logarithms[thread_index()] = __logf(x);
}

KERNEL divergent(int *values) {
    if (threadIdx.x % 2) __syncthreads();
    else values[0] = __any_sync(ALL_LANES, true);
}
