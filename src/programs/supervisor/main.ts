import "./supervise.ts";
