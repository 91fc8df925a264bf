from anyio import to_thread
from fastapi import APIRouter, Response

from app.http.bodies import json_reply
from app.http.problems import problems
from app.predictions.schemas import PredictionRequest, PredictionView
from app.predictions.service import predict
from app.services import UseServices

router = APIRouter(prefix="/v1/fits", tags=["Predictions"], responses=problems(404, 409, 422, 503))


@router.post("/{fit_id}/predictions", response_model=PredictionView, responses=problems(400, 413))
async def create_predictions(fit_id: str, body: PredictionRequest, services: UseServices) -> Response:
    """The target's mean, variance and interval at each `x`."""
    return await to_thread.run_sync(lambda: json_reply(predict(services, fit_id, body)), limiter=services.model_threads)
