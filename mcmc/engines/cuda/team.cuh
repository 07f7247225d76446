// The threads that serve one chain. See `shapes.py`.

enum TeamKind { ONE_WARP, ONE_BLOCK, SEVERAL_BLOCKS };

DEVICE int warps_in_block() { return TEAM == ONE_WARP ? 1 : blockDim.x / WARP; }
DEVICE int warp_in_block() { return TEAM == ONE_WARP ? 0 : threadIdx.x / WARP; }

struct Team {
    int blocks, block;  // how many it has, and which of them this is
    u32 *arrivals;

    DEVICE int warps() const { return blocks * warps_in_block(); }
    DEVICE int threads() const { return warps() * WARP; }
    DEVICE int thread() const { return block * blockDim.x + threadIdx.x; }

    DEVICE void sync() const {
        if (TEAM == ONE_WARP) __syncwarp();
        else if (blocks == 1) __syncthreads();
        else sync_blocks(arrivals, blocks, block == 0);
    }

    template <typename T> DEVICE void copy(T *target, const T *source, int count) const {
#pragma unroll 4
        for (int place = thread(); place < count; place += threads()) target[place] = source[place];
    }
};
