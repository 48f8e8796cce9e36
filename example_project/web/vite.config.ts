// In your own project, import it from "vite-plugin-shaderbuild".
import shaderbuild from "../../integrations/vite/src/index.ts";

export default { plugins: [shaderbuild()] };
